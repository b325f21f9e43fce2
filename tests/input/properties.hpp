// What must hold for any bytes that a reader is given. The fuzzer and the test of mutated files both check it.
#pragma once

#include <string_view>

namespace regimap::test {

/// Each returns whether the reader took `bytes`, and throws unless it gave a sound result or an InputError whose
/// message is one printable line that names the file.
bool try_formula(std::string_view bytes);
bool try_model(std::string_view bytes);
bool try_xppaut(std::string_view bytes);
bool try_sbml(std::string_view bytes);
bool try_table(std::string_view bytes);
/// The sweep's model is `refuge` and its table "pairs.csv", whatever it says: no file is opened.
bool try_sweep(std::string_view bytes);

}  // namespace regimap::test
