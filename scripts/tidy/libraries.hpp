// The libraries that are slow to parse, precompiled once for clang-tidy.
#pragma once

#include <spdlog/spdlog.h>
#include <toml++/toml.h>

#include <Eigen/Dense>

#include "cmake/precompiled.hpp"

#if __has_include(<catch2/catch_all.hpp>)
#include <catch2/catch_all.hpp>
#else
#include <catch2/catch.hpp>
#endif
