#include <spdlog/spdlog.h>

#include <random>

#include "engine/text/decode.hpp"
#include "engine/text/table.hpp"
#include "engine/text/totals.hpp"
#include "tests/input/properties.hpp"
#include "tests/input/refusal.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

using namespace std::string_literals;

Table table_from(const std::string& bytes) { return parse_table(decode(bytes, "p"), "p"); }
Table sites(const std::string& text) { return parse_table(without_totals(text, "p"), "p", {"a"}); }

/// `text` with a few pieces changed, dropped or copied from elsewhere in it.
std::string mutated(std::string text, std::mt19937& random) {
  for (auto edits = 1 + random() % 3; edits > 0 && !text.empty(); --edits) {
    const std::size_t at = random() % text.size(), from = random() % text.size(), length = random() % 12;
    switch (random() % 3) {
      case 0: text[at] = static_cast<char>(random()); break;
      case 1: text.erase(at, length); break;
      default: text.insert(at, text.substr(from, length));
    }
  }
  return text;
}

}  // namespace

TEST_CASE("every encoding and line end gives the same text") {
  for (const std::string& bytes :
       {"a=λ\n"s, "\xEF\xBB\xBF\x61=λ\r\n"s, "a=λ\r"s, "a=λ\r\n\x1A"s, "\xFF\xFE\x61\0=\0\xBB\x03\r\0\n\0"s,
        "\xFE\xFF\0a\0=\x03\xBB\0\n"s, "\xFF\xFE\0\0a\0\0\0=\0\0\0\xBB\x03\0\0\n\0\0\0"s})
    CHECK(decode(bytes, "f") == "a=λ\n");
  CHECK(decode("a\0=\0x\0\n\0"s, "f") == "a=x\n");
  CHECK(decode("\xFF\xFE\x35\xD8\x65\xDC"s, "f") == "𝑥");
}

TEST_CASE("a legacy code page does no harm in a comment, and is named elsewhere") {
  CHECK(try_model("# \xE6\xE5\xF0\xF2\xE2\xE0\n[states]\nx = 1 # caf\xE9\n[equations]\nx = '-x'\n"));
  check_refused({{"\xB5,b\n1,2\n", "p:1", "save it as UTF-8"}}, table_from);
}

TEST_CASE("what is not text is named") {
  check_refused({{"PK\3\4...", "p", "spreadsheet"},
                 {"\x89HDF\r\n", "p", "HDF5"},
                 {"a,b\n1,2\n3,4\n5,6\n7\0"s, "p:5", "zero byte"},
                 {"\xFF\xFE\x61\0b"s, "p", "middle of a character"}},
                table_from);
}

TEST_CASE("tables are read as spreadsheets save them") {
  for (const char* text :
       {"u,mu\n1.5,-2\n0.25,1000\n", "u;mu\r\n1,5;-2\r\n0,25;1000\r\n", "u\tμ\n1,5\t−2\n0,25\t1E+3",
        "  u   mu\n1.5   -2\n.25 1000\n", "\"u\",\"mu\"\n\"1,5\",\"-2\"\n\"0,25\",\"1000\"\n",
        "Control pairs, May 2024\n\nu,mu,\n\n1.5,-2,\n,,\n0.25,1000,\n\n", "sep=;\nu;mu\n1,5;-2\n# a note\n0,25;1000\n",
        "\"\",u,mu\n\"1\",1.5,-2\n\"2\",0.25,1000\n"}) {
    INFO(text);
    const Table table = table_from(text);
    CHECK(table.names == std::vector<std::string>{"u", "mu"});
    CHECK(table.columns == std::vector<std::vector<double>>{{1.5, 0.25}, {-2, 1000}});
  }
  CHECK(parse_table("site,b,a\nLake Onega,1,2\n", "p", {"a", "b"}).columns ==
        std::vector<std::vector<double>>{{2}, {1}});
}

TEST_CASE("a table that could be misread is refused") {
  check_refused({{"1,2\n3,4\n", "p", "header row"},
                 {"a,b\n", "p", "no rows"},
                 {"a,a\n1,2\n", "p:1", "two columns"},
                 {"a,b\n1,2\n3\n", "p:3", "empty cell"},
                 {"a,b\n1,2\n#N/A,4\n", "p:3", "'#N/A'"},
                 {"a,b\n1,5,2,5\n", "p:2", "semicolons"},
                 {"a,b\n\"1,234\",2\n", "p:2", "ambiguous"},
                 {"a;b\n1.234;2\n", "p:2", "ambiguous"},
                 {"a;b\n1,5;2\n1.234;2\n", "p:3", "one decimal mark"},
                 {"a,b\n1,5%\n", "p:2", "'5%'"},
                 {"a,b\n1,2\n3,0.125-\n", "p:3", "minus in front"},
                 {"a,b\n1,2\n3,(0.125)\n", "p:3", "minus in front"},
                 {"a,b\n1,2\n3,\"1,250.5\"\n", "p:3", "no marks for thousands"},
                 {"a;b\n1;2\n3;1 250,5\n", "p:3", "no marks for thousands"},
                 {"a;b\n1;2\n3;4.10.2021\n", "p:3", "give a date"},
                 {"```\na,b\n1,2\n```\n", "p:4", "Markdown"},
                 {"a,b\n1,high\n2,low\n", "p:2", "to leave a column out"},
                 {"a,b (kg)\n1,2\n", "p:1", "not a name"}},
                table_from);
}

TEST_CASE("a quoted cell may hold line breaks") {
  const Table table = sites("\"Catches,\nby lake\"\n\"site\nname\",a\n\"Onega,\n\n# \"\"north\"\"\",1\nnet,2\n");
  CHECK(table.columns[0] == std::vector<double>{1, 2});
  CHECK(table.lines == std::vector<int>{5, 8});
  CHECK(sites("\"A title\n\"site\",\"a\"\n\"x\",1\n").columns[0] == std::vector<double>{1});
  check_refused({{"site,a\n\"x\ny\",1\nz,NA\n", "p:4", "'NA'"}, {"site,a\nw,1\n\"x,1\nz,2\n", "p:3", "never closed"}},
                sites);
}

TEST_CASE("a row that sums up the others is no data") {
  spdlog::set_level(spdlog::level::err);
  const std::string rows = "site,a,b\nx,1.5,10\ny,2.2,20\n";
  for (const char* end : {"Total,3.7,30", "TOTAL:,3.8,\n,,\n", "Итого,3.7,30", "Sum,3.7,30\nMean,1.85,15", ",Total,30"})
    CHECK(sites(rows + end).columns[0] == std::vector<double>{1.5, 2.2});
  CHECK(sites(rows + "Subtotal,3.7,30\nz,1,1\nTotal,4.7,31").columns[0] == std::vector<double>{1.5, 2.2, 1});
  for (const char* end : {"Total ban,9,0", "mean,9,0", "max,9,20"}) CHECK(sites(rows + end).columns[0].back() == 9);
  check_refused(
      {{rows + "Total,9,0", "p:4", "'Total' may sum up"}, {rows + "Mean,1.85,15", "p:4", "'Mean' may sum up"}}, sites);
  CHECK(sites("a,cap\n1,5\n2,6\n3,max").columns[0] == std::vector<double>{1, 2, 3});
}

TEST_CASE("damaged files are read or refused, and nothing else") {
  std::mt19937 random(2);
  spdlog::set_level(spdlog::level::err);
  const auto sample = [](const char* name) { return read_file(source_dir() / "tests/input/samples" / name); };
  for (const auto& [text, read] : {std::pair{sample("model.toml"), &try_model},
                                   {sample("forced.toml"), &try_model},
                                   {sample("neuron.ode"), &try_xppaut},
                                   {sample("sweep.toml"), &try_sweep},
                                   {sample("sweep_threshold.toml"), &try_sweep},
                                   {sample("pairs.csv"), &try_table},
                                   {"if(x > λ*y and not y <= 1, -x^2/3, min(x, 2.5e1))", &try_formula}}) {
    REQUIRE(read(text));
    int taken = 0;
    for (int trial = 0; trial < 1000; ++trial) {
      const std::string bytes = mutated(text, random);
      INFO(bytes);
      taken += read(bytes) ? 1 : 0;
    }
    CHECK(taken > 0);
    CHECK(taken < 1000);
  }
}

}  // namespace regimap::test
