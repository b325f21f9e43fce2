#pragma once

#include "sweeps/reports/json.hpp"
