// SUNDIALS CVODE as it is set up for a small stiff system: BDF, a dense solver and the exact Jacobian.
#pragma once

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <array>
#include <stdexcept>

namespace peer {

/// A `System` has `kStates`, `field(y, rates)` and `jacobian(y)`, which gives the rows one after another.
template <class System>
class Cvode {
 public:
  using State = std::array<double, System::kStates>;

  /// One solver serves any number of orbits.
  Cvode(double relative, double absolute) {
    SUNContext_Create({}, &context_);
    y_ = N_VNew_Serial(System::kStates, context_);
    N_VConst(1, y_);
    matrix_ = SUNDenseMatrix(System::kStates, System::kStates, context_);
    solver_ = SUNLinSol_Dense(y_, matrix_, context_);
    memory_ = CVodeCreate(CV_BDF, context_);
    CVodeInit(memory_, field, 0, y_);
    CVodeSStolerances(memory_, relative, absolute);
    CVodeSetLinearSolver(memory_, solver_, matrix_);
    CVodeSetJacFn(memory_, jacobian);
    CVodeSetMaxNumSteps(memory_, -1);
    CVodeSetUserData(memory_, &system_);
  }
  Cvode(const Cvode&) = delete;
  Cvode& operator=(const Cvode&) = delete;
  ~Cvode() {
    CVodeFree(&memory_);
    SUNLinSolFree(solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(y_);
    SUNContext_Free(&context_);
  }

  State integrate(const System& system, State state, double t_end) {
    system_ = system;
    std::copy(state.begin(), state.end(), NV_DATA_S(y_));
    double reached = 0;
    CVodeReInit(memory_, 0, y_);
    if (CVode(memory_, t_end, y_, &reached, CV_NORMAL) < 0) throw std::runtime_error("CVODE failed");
    long taken = 0;
    CVodeGetNumSteps(memory_, &taken);
    steps_ += taken;
    std::copy_n(NV_DATA_S(y_), state.size(), state.begin());
    return state;
  }

  long steps() const { return steps_; }

 private:
  static int field(double /*t*/, N_Vector y, N_Vector rates, void* system) {
    static_cast<System*>(system)->field(NV_DATA_S(y), NV_DATA_S(rates));
    return 0;
  }

  static int jacobian(double /*t*/, N_Vector y, N_Vector /*rates*/, SUNMatrix matrix, void* system, N_Vector, N_Vector,
                      N_Vector) {
    const auto rows = static_cast<System*>(system)->jacobian(NV_DATA_S(y));
    for (std::size_t k = 0; k < rows.size(); ++k)
      SM_ELEMENT_D(matrix, k / System::kStates, k % System::kStates) = rows[k];
    return 0;
  }

  System system_{};
  SUNContext context_ = nullptr;
  N_Vector y_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver solver_ = nullptr;
  void* memory_ = nullptr;
  long steps_ = 0;
};

}  // namespace peer
