#include "engine/text/totals.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "engine/error.hpp"
#include "engine/text/rows.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

using namespace csv;

/// Folded, which changes only the letters of ASCII.
constexpr std::string_view kTotals[] = {
    "total",  "totals", "grand_total", "subtotal", "sum",   "summe", "gesamt", "insgesamt", "somme", "totale", "totaal",
    "totalt", "suma",   "soma",        "summa",    "Итого", "ИТОГО", "Всего",  "Сумма",     "合计",  "合計",   "总计"};
/// These can also name a scenario.
constexpr std::string_view kStatistics[] = {"mean",   "average", "avg", "mittelwert", "moyenne", "media", "Среднее",
                                            "median", "min",     "max", "sd",         "std",     "stdev", "count"};

/// Sums of fewer rows turn up by chance, as in 1, 2, 3.
constexpr std::size_t kRowsToSuspectASum = 3;
/// Relative; far above the rounding of a sum of doubles.
constexpr double kSumTolerance = 1e-9;

bool is_among(std::span<const std::string_view> words, std::string_view word) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// Half a unit in the last decimal of a number, which is how far rounding can have moved it. Whole numbers are exact.
double rounding_of(const std::string& number) {
  const std::size_t mark = number.find_first_of(".,");
  if (mark == std::string::npos || number.find_first_of("eE") != std::string::npos) return 0;
  return 0.5 * std::pow(10.0, -static_cast<double>(number.size() - mark - 1));
}

/// The numbers of the rows so far.
class Sums {
 public:
  void add(const Cells& cells) {
    columns_.resize(std::max(columns_.size(), cells.size()));
    for (std::size_t at = 0; at < cells.size(); ++at) {
      const std::optional<double> number = number_in(cells[at]);
      columns_[at].sum += number.value_or(0);
      columns_[at].rounding += number ? rounding_of(cells[at]) : 0;
      columns_[at].count += number ? 1 : 0;
    }
    ++rows_;
  }

  std::size_t rows() const { return rows_; }
  bool is_numeric(std::size_t column) const { return column < columns_.size() && columns_[column].count == rows_; }

  /// Whether `cells` has numbers, and each is the sum or else the mean of its column; `rounded`, as far as it shows.
  bool are_summed_in(const Cells& cells, bool means, bool rounded) const {
    bool any = false;
    for (std::size_t at = 0; at < cells.size(); ++at) {
      const std::optional<double> number = number_in(cells[at]);
      if (!number || !is_numeric(at)) continue;
      const Column& column = columns_[at];
      const double count = means ? static_cast<double>(rows_) : 1;
      const double slack = rounded ? column.rounding / count + rounding_of(cells[at]) : 0;
      if (std::abs(column.sum / count - *number) > slack + kSumTolerance * std::abs(*number)) return false;
      any = any || *number != 0;
    }
    return any;
  }

 private:
  struct Column {
    double sum = 0, rounding = 0;
    std::size_t count = 0;
  };
  std::vector<Column> columns_;
  std::size_t rows_ = 0;
};

/// The cell that may name a row as a summary.
struct Label {
  std::string text;
  bool total = false;          ///< rather than another statistic
  bool whole = false;          ///< it is just that word, unlike "Total ban"
  bool heads_numbers = false;  ///< it starts the row, in a column of numbers, so the row cannot be data
};

std::optional<Label> label_of(const Cells& cells, const Sums& sums) {
  bool after_number = false;
  for (std::size_t at = 0; at < cells.size(); ++at) {
    const std::string words = folded(cells[at].substr(0, cells[at].find_first_of(":(.")));
    const std::string_view first = std::string_view(words).substr(0, words.find('_'));
    const bool total = is_among(kTotals, words) || is_among(kTotals, first);
    if (total || is_among(kStatistics, words))
      return Label{cells[at], total, !total || is_among(kTotals, words), sums.is_numeric(at) && !after_number};
    after_number = after_number || number_in(cells[at]);
  }
  return {};
}

struct Remark {
  Remark(int at, std::string words, bool doubt = false) : text(std::move(words)), line(at), doubtful(doubt) {}

  std::string text;
  int line = 0;
  bool doubtful = false;
};

class TotalFinder {
 public:
  explicit TotalFinder(std::string_view text) : text_(text) {
    std::optional<Header> header = header_of_points(text);
    for (bool more = header && header->rows.next(); more;) {
      const Rows row = header->rows;
      more = header->rows.next();
      const Cells cells = split(row.text, header->separator);
      if (sums_.rows() > 0 && is_summary(cells, row.line, !more)) {
        summaries_.push_back(row.text);
      } else {
        sums_.add(cells);
      }
    }
  }

  const std::vector<Remark>& remarks() const { return remarks_; }

  std::string stripped() const {
    std::string result;
    std::size_t copied = 0;
    for (const std::string_view row : summaries_) {
      const auto start = static_cast<std::size_t>(row.data() - text_.data());
      result.append(text_, copied, start - copied).append("# ");
      for (const char c : row) result += c == '\n' ? "\n# " : std::string(1, c);
      copied = start + row.size();
    }
    return result.append(text_, copied);
  }

 private:
  bool is_summary(const Cells& cells, int line, bool last) {
    const bool follows_summary = std::exchange(after_summary_, false);
    const std::optional<Label> label = label_of(cells, sums_);
    if (!label) {
      if (last && sums_.rows() >= kRowsToSuspectASum && sums_.are_summed_in(cells, false, false))
        remarks_.emplace_back(line, "the last row is the sum of the others, but is taken as data");
      return false;
    }
    const bool fits = sums_.are_summed_in(cells, !label->total, true);
    const std::string row = "the row " + in_quotes(label->text);
    after_summary_ = label->heads_numbers || (label->total ? fits && label->whole : follows_summary);
    if (after_summary_) {
      remarks_.emplace_back(line, row + " sums up the others, and is left out");
    } else if (label->total ? fits || label->whole : fits && last) {
      remarks_.emplace_back(line, row + " may sum up the others", true);
    }
    return after_summary_;
  }

  std::string_view text_;
  Sums sums_;
  std::vector<std::string_view> summaries_;
  std::vector<Remark> remarks_;
  bool after_summary_ = false;
};

}  // namespace

std::string without_totals(std::string_view text, const std::string& file, DoubtfulRow doubtful) {
  const TotalFinder finder(text);
  for (const Remark& remark : finder.remarks()) {
    if (remark.doubtful && doubtful == DoubtfulRow::refused)
      throw InputError({file, remark.line}, remark.text + "; remove it, or rename it if it is data");
    spdlog::warn("{}:{}: {}{}", file, remark.line, remark.text, remark.doubtful ? ", but is taken as data" : "");
  }
  return finder.stripped();
}

bool lacks_only_totals(std::string_view stripped, std::string_view text) {
  return stripped == TotalFinder(text).stripped();
}

}  // namespace regimap
