// Checks on what bad input is told.
#pragma once

#include <functional>
#include <string>

#include "engine/error.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {

/// A piece of bad input, the "file:line" that its message starts with, and words that the message has.
struct Fault {
  std::string text, place, words;
};

inline void check_has(const std::string& text, const std::string& words) {
  INFO(text);
  CAPTURE(words);
  CHECK(text.find(words) != std::string::npos);
}

inline void check_refused(const std::vector<Fault>& faults, const std::function<void(const std::string&)>& read) {
  for (const Fault& fault : faults) {
    INFO(fault.text.substr(0, 300));
    std::string message = "it was accepted";
    try {
      read(fault.text);
    } catch (const InputError& error) {
      message = error.what();
    }
    check_has("^" + message, "^" + fault.place + ": ");
    check_has(message, fault.words);
  }
}

/// `count` copies of `text`, with the number of the copy for each "@".
inline std::string repeated(std::string_view text, std::size_t count) {
  std::string result;
  for (std::size_t copy = 0; copy < count; ++copy)
    for (const char c : text) result += c == '@' ? std::to_string(copy) : std::string(1, c);
  return result;
}

}  // namespace regimap::test
