#include "engine/kernel/schedule.hpp"

#include <algorithm>
#include <limits>

namespace regimap {
namespace {

// Costs are in loads. They were fitted to the built-in models on a Zen 3 core, and the optimum is broad.
constexpr double kCostOfWaiting = 0.4;  ///< for a cycle
constexpr double kCostOfSlack = 0.025;  ///< for each cycle by which an operation is less urgent than the most urgent
constexpr double kWorthOfRegister = 0.5;
constexpr double kCyclesPerOperation = 0.65;
/// Only the most urgent are weighed, which keeps the time linear.
constexpr std::size_t kCandidates = 48;

class Scheduler {
 public:
  Scheduler(std::span<const Operation> operations, int registers)
      : operations_(operations), nodes_(operations.size()), capacity_(registers) {
    for (int at = static_cast<int>(operations.size()); at-- > 0;) {
      Node& node = nodes_[at];
      node.urgency += operations[at].latency;
      node.users_left = static_cast<int>(node.users.size());
      for (const int operand : operations[at].used()) {
        nodes_[operand].users.push_back(at);
        nodes_[operand].urgency = std::max(nodes_[operand].urgency, node.urgency);
        node.missing += operations[operand].is_leaf() ? 0 : 1;
      }
      if (node.missing == 0 && !operations[at].is_leaf()) make_ready(at);
    }
  }

  std::vector<int> run() {
    std::vector<int> order;
    while (!ready_.empty()) {
      const auto best = cheapest();
      order.push_back(*best);
      ready_.erase(best);
      issue(order.back());
    }
    return order;
  }

 private:
  struct Node {
    std::vector<int> users;
    int urgency = 0;  ///< the longest chain of latencies from it on
    int missing = 0, users_left = 0;
    double done = 0;  ///< the cycle in which its value is there
    bool held = false;
  };

  void make_ready(int at) {
    const auto urgency = [&](int other) { return nodes_[other].urgency; };
    ready_.insert(std::ranges::upper_bound(ready_, urgency(at), {}, urgency), at);
  }

  double start_of(int at) const {
    double start = now_;
    for (const int operand : operations_[at].used()) start = std::max(start, nodes_[operand].done);
    return start;
  }

  double cost_of(int at) const {
    double cost = kCostOfWaiting * (start_of(at) - now_) - kCostOfSlack * nodes_[at].urgency;
    for (const int operand : operations_[at].used())
      cost += !nodes_[operand].held ? 1 : nodes_[operand].users_left == 1 ? -kWorthOfRegister : 0;
    return cost;
  }

  std::vector<int>::iterator cheapest() {
    auto best = ready_.end();
    double least = std::numeric_limits<double>::infinity();
    for (auto next = ready_.end() - static_cast<std::ptrdiff_t>(std::min(kCandidates, ready_.size()));
         next != ready_.end(); ++next) {
      if (const double cost = cost_of(*next); cost <= least) {
        least = cost;
        best = next;
      }
    }
    return best;
  }

  /// The registers are taken to hold the values that were used last and are still needed.
  void touch(int value) {
    Node& node = nodes_[value];
    if (node.held) std::erase(held_, value);
    node.held = node.users_left > 0;
    if (node.held) held_.push_back(value);
    if (held_.size() <= capacity_) return;
    nodes_[held_.front()].held = false;
    held_.erase(held_.begin());
  }

  void issue(int at) {
    now_ += kCyclesPerOperation;
    nodes_[at].done = start_of(at) + operations_[at].latency;
    for (const int operand : operations_[at].used()) {
      --nodes_[operand].users_left;
      touch(operand);
    }
    touch(at);
    for (const int user : nodes_[at].users)
      if (--nodes_[user].missing == 0) make_ready(user);
  }

  std::span<const Operation> operations_;
  std::vector<Node> nodes_;
  std::vector<int> ready_, held_;  ///< the most urgent, and the latest, last
  std::size_t capacity_;
  double now_ = 0;
};

}  // namespace

std::vector<int> schedule(std::span<const Operation> operations, int registers) {
  return Scheduler(operations, registers).run();
}

}  // namespace regimap
