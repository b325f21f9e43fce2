// Coroutines, so that the work on one cell reads from top to bottom while its steps share vectors with other cells.
#pragma once

#include <coroutine>
#include <utility>

#include "engine/orbit/leg.hpp"
#include "engine/orbit/recycled.hpp"

namespace regimap {

/// Work that starts when it is awaited, and gives a `Result`.
template <class Result>
class [[nodiscard]] Task {
 public:
  struct promise_type {
    Result result{};
    std::coroutine_handle<> caller = std::noop_coroutine();

    static void* operator new(std::size_t bytes) { return recycled::take(bytes); }
    static void operator delete(void* frame, std::size_t bytes) { recycled::give_back(frame, bytes); }
    Task get_return_object() { return Task(Handle::from_promise(*this)); }
    std::suspend_always initial_suspend() { return {}; }
    auto final_suspend() noexcept {
      struct Return : std::suspend_always {
        std::coroutine_handle<> await_suspend(Handle done) noexcept { return done.promise().caller; }
      };
      return Return{};
    }
    void return_value(Result value) { result = std::move(value); }
    void unhandled_exception() { throw; }
  };
  using Handle = std::coroutine_handle<promise_type>;

  Task() = default;
  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Task& operator=(Task&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Task() {
    if (handle_) handle_.destroy();
  }

  void start() { handle_.resume(); }
  bool done() const { return handle_.done(); }

  bool await_ready() const { return false; }
  Handle await_suspend(std::coroutine_handle<> caller) {
    handle_.promise().caller = caller;
    return handle_;
  }
  Result await_resume() { return std::move(handle_.promise().result); }

 private:
  explicit Task(Handle handle) : handle_(handle) {}
  Handle handle_;
};

/// How a task asks its integrator for a leg: `co_await request.follow(orbit, leg)` gives the Halt.
struct Request {
  Orbit* orbit = nullptr;
  Leg* leg = nullptr;
  Halt halt = Halt::arrived;
  std::coroutine_handle<> waiting;

  auto follow(Orbit& followed, Leg& along) {
    orbit = &followed;
    leg = &along;
    halt = orbit->t() >= leg->until ? Halt::arrived : Halt::out_of_steps;
    struct Awaiter {
      Request* request;
      bool await_ready() const {
        return request->orbit->t() >= request->leg->until || request->orbit->steps >= request->leg->last_step;
      }
      void await_suspend(std::coroutine_handle<> task) const { request->waiting = task; }
      Halt await_resume() const { return request->halt; }
    };
    return Awaiter{this};
  }

  void answer(Halt why) {
    halt = why;
    waiting.resume();
  }
};

}  // namespace regimap
