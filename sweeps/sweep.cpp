#include "sweeps/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/model/reader.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "engine/text/totals.hpp"
#include "sweeps/sweep_axes.hpp"
#include "sweeps/sweep_names.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap {
namespace {

enum class Reading : std::uint8_t { from_texts, from_files, one_cell };

bool is_sweep(const Entry& document) {
  const auto has = [&](std::string_view key) { return Section::find_key(document, key) != nullptr; };
  constexpr std::string_view kOnlyInSweeps[] = {"initial",   "axis",   "run",    "derived",     "output",
                                                "threshold", "refine", "basins", "continuation"};
  return has("model") || (!has("states") && std::ranges::any_of(kOnlyInSweeps, has));
}

const Entry& refuse_misplaced_keys(const Entry& document) {
  const std::vector<std::string> options = run_keys();
  for (const Entry& entry : document.items) {
    const std::string key = folded(entry.key);
    if (std::count(options.begin(), options.end(), key) > 0)
      entry.fail(fmt::format("unknown key '{}' here; it belongs in [run]", key));
    if (key == "states") entry.fail("unknown key 'states' in a sweep file; initial values go in [initial]");
  }
  return document;
}

class SweepReader {
 public:
  SweepReader(SweepSource source, Entry document, Reading reading)
      : reading_(reading),
        document_(std::move(document)),
        root_(refuse_misplaced_keys(document_), "a sweep file",
              {"model", "title", "parameters", "initial", "axis", "run", "derived", "output", "threshold", "refine",
               "basins", "continuation", "observables", "labels"}) {
    sweep_.source = std::move(source);
  }

  Sweep read() {
    read_model_text();
    sweep_.model = parse_model(sweep_.source.model_text, sweep_.source.model_file, [this](const Entry& file) {
      return table_text(file, model_folder(), DoubtfulRow::refused);
    });
    if (const Entry* run = root_.find("run")) read_run(*run, sweep_.run);
    sweep_.axes = read_axes(root_.list("axis"), [this](const Entry& file) -> const std::string& {
      return table_text(file, "", DoubtfulRow::kept);
    });
    read_analyses(root_, sweep_);
    bind_names(root_, sweep_, reading_ == Reading::one_cell);
    const Entry* title = root_.find("title");
    sweep_.title = title != nullptr ? title->label() : sweep_.model.title;
    if (reading_ == Reading::one_cell) sweep_.axes.clear();
    return std::move(sweep_);
  }

 private:
  /// Reads the file that `entry` names; if it cannot, the line that names it is to blame.
  template <class Read>
  static auto read_named_file(const Entry& entry, Read read) {
    const std::string name = path_in(entry);
    try {
      return read(name);
    } catch (const InputError& error) {
      entry.fail(error.what());
    }
  }

  void read_model_text() {
    SweepSource& source = sweep_.source;
    if (source.text.empty()) return;
    const Entry& entry = root_.require("model");
    if (reading_ == Reading::from_texts) return;
    NamedText model =
        read_named_file(entry, [&](const std::string& name) { return find_model(name, folder_of(source.file)); });
    source.model_file = std::move(model.file);
    source.model_text = std::move(model.text);
  }

  /// The way from the sweep's folder to the model's.
  std::string model_folder() const {
    std::string model = sweep_.source.text.empty() ? "" : path_in(root_.require("model"));
    std::replace(model.begin(), model.end(), '\\', '/');
    return folder_of(model);
  }

  /// A table is stored under its path from the sweep's folder, whether the sweep or the model names it.
  const std::string& table_text(const Entry& file, const std::string& folder, DoubtfulRow doubtful) {
    SweepSource& source = sweep_.source;
    const std::string from = path_in(file).starts_with('/') ? "" : folder;
    const std::string key = from.empty() ? file.string() : from + path_in(file);
    if (const auto known = source.tables.find(key); known != source.tables.end()) return known->second;
    if (reading_ == Reading::from_texts) file.fail("the text of the table " + in_quotes(key) + " is missing");
    const std::string text = read_named_file(file, [&](const std::string& name) {
      return read_text(locate(from + name, folder_of(source.file)), kMaxTableBytes);
    });
    return source.tables[key] = without_totals(text, printable(key, 1000), doubtful);
  }

  const Reading reading_;
  const Entry document_;
  const Section root_;
  Sweep sweep_;
};

Sweep load(const std::string& name_or_path, const std::vector<std::string>& settings, Reading reading) {
  NamedText found = find_model(name_or_path);
  Entry document = parse_document(found.text, found.file);
  SweepSource source;
  source.file = found.file;
  source.settings = settings;
  if (is_sweep(document)) {
    source.text = std::move(found.text);
  } else {
    source.model_file = found.file;
    source.model_text = std::move(found.text);
    document.items.clear();
  }
  return SweepReader(std::move(source), std::move(document), reading).read();
}

}  // namespace

Sweep load_sweep(const std::string& name_or_path, const std::vector<std::string>& settings) {
  return load(name_or_path, settings, Reading::from_files);
}

Sweep load_one_cell(const std::string& name_or_path, const std::vector<std::string>& settings) {
  return load(name_or_path, settings, Reading::one_cell);
}

Sweep sweep_of_model(const std::string& file, const std::string& text) {
  SweepSource source;
  source.file = source.model_file = file;
  source.model_text = text;
  return SweepReader(std::move(source), parse_document("", file), Reading::from_files).read();
}

Sweep parse_sweep(const SweepSource& source) {
  return SweepReader(source, parse_document(source.text, source.file), Reading::from_texts).read();
}

std::optional<std::size_t> Sweep::carried_axis() const {
  for (std::size_t axis = 0; axis < axes.size(); ++axis)
    if (axes[axis].carry) return axis;
  return {};
}

std::uint64_t Sweep::cell_count() const {
  std::uint64_t count = 1;
  for (const Axis& axis : axes) count *= axis.size();
  return count;
}

}  // namespace regimap
