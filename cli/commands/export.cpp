#include <fmt/core.h>

#include <cstring>
#include <memory>

#include "cli/command.hpp"
#include "cli/output_file.hpp"
#include "cli/plot/view.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/reports/export_csv.hpp"
#include "sweeps/run/merge.hpp"

namespace regimap::cli {
namespace {

struct Request {
  std::string result, output = "-";
  std::vector<std::string> fields;
};

/// Any other ending is likelier a slip, such as the name of a result or a sweep, than a wish.
void check_ending(const std::string& path) {
  const std::string name = folded(path);
  if (!name.ends_with(".csv") && !name.ends_with(".txt"))
    throw InputError({path}, "a table's name must end in .csv or .txt; without -o it goes to standard output");
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    throw std::runtime_error(fmt::format("cannot write to standard output: {}", std::strerror(errno)));
}

void write_table(const Request& request, const TextSink& sink) {
  const ResultReader result = open_even_if_unfinished(request.result);
  if (result.kind() == "map") return export_map(result, plot::split_lists(request.fields), sink);
  if (!request.fields.empty()) throw InputError({request.result}, "is a continuation; --field applies to maps");
  export_diagram(read_diagram(request.result), sink);
}

int export_table(const Request& request) {
  if (request.output == "-") {
    write_table(request, print);
    return kDone;
  }
  check_ending(request.output);
  OutputFile file(request.output);
  write_table(request, [&](std::string_view text) { file.write(text); });
  file.commit();
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto request = std::make_shared<Request>();
  arguments.required("RESULT", request->result, "A file written by run, merge or continue");
  arguments.optional("-o,--output", request->output, "The .csv file (default: standard output)");
  arguments.optional("--field", request->fields, "The fields to write, joined by commas (default: all)");
  return [request] { return export_table(*request); };
}

const bool kAdded = add_command({"export", "Write a result as a CSV table, one row a cell",
                                 "regimap export refuge.h5 -o refuge.csv --field outcome,mean_x", 50, declare});

}  // namespace
}  // namespace regimap::cli
