#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "api/translate.hpp"
#include "engine/text/spelling.hpp"
#include "engine/version.hpp"
#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/runner.hpp"

namespace regimap {
inline namespace v0 {

std::map<std::string, std::uint64_t> compute_map(const std::string& sweep_path, const std::string& result_path,
                                                 const MapOptions& options) {
  const RunSummary summary = with_public_errors([&] {
    RunRequest request;
    request.output = result_path;
    request.threads = options.threads == 0 ? 0 : checked_threads(options.threads);
    request.overwrite = options.overwrite;
    return run_sweep(load_sweep(sweep_path), request);
  });
  std::map<std::string, std::uint64_t> counts;
  for (std::size_t outcome = 0; outcome < summary.counts.size(); ++outcome)
    if (summary.counts.at(outcome) > 0) counts.emplace(kOutcomeNames.at(outcome), summary.counts.at(outcome));
  return counts;
}

Dataset read_dataset(const std::string& result_path, const std::string& name) {
  return with_public_errors([&] {
    const ResultReader file(result_path);
    const std::string plain = plain_spelling(name);
    if (!file.has(plain))
      throw InputError({result_path}, "there is no dataset " + in_quotes(name) + suggestion(plain, file.datasets()));
    return Dataset{file.shape(plain), file.read(plain), file.labels(plain)};
  });
}

void log_only_warnings() {
  spdlog::set_default_logger(
      std::make_shared<spdlog::logger>("regimap", std::make_shared<spdlog::sinks::stderr_sink_mt>()));
  spdlog::default_logger()->set_pattern("%n: %l: %v");
  spdlog::default_logger()->set_level(spdlog::level::warn);
}

std::string library_version() { return std::string(version()); }

}  // namespace v0
}  // namespace regimap
