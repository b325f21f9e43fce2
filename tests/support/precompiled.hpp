#pragma once

#include "cmake/precompiled.hpp"
#include "tests/support/catch.hpp"
