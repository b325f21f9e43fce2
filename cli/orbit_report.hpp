#pragma once

#include "sweeps/reports/orbit_report.hpp"
