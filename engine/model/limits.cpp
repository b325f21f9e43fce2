#include "engine/model/limits.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "engine/formula/calculus.hpp"
#include "engine/model/sliding.hpp"

namespace regimap {
namespace {

/// An exponential may grow by e^6, which its series still shows, or a third of the way to 1 if it is far below.
constexpr double kVisibleGrowth = 6, kShareOfTheWay = 1.0 / 3;
/// The share of itself that a root may lose. Beyond its zero, its series would carry on with the wrong sign.
constexpr double kRootFall = 0.99;
/// The same for a divisor. Halving it lets a pole of any usual order grow by less than an exponential may.
constexpr double kDivisorFall = 0.5;
/// An argument that is under this share of its terms is little but their rounding; the next factor then stalls a step.
constexpr double kHiddenZero = 1e-14, kStalling = 1e-100;

/// A power above this has terms beyond the lowest order of a step, and so grows as unseen as an exponential.
constexpr double kSteepPower = 10;
/// In e-folds below the size at which it matters: a steep power may get this far in one step, even from zero.
constexpr double kUnfelt = 40;
/// The share of its way to zero that the argument of a sigmoid or a peak may cover. Their tails are too flat to tell.
constexpr double kApproach = 0.45;
constexpr double kNoLimit = 1e100;
/// A sum may be shared many times over, so only this many of its parts are looked at.
constexpr std::size_t kMostParts = 4 * kMaxStates;

class LimitFinder {
 public:
  explicit LimitFinder(const Piecewise& piecewise) : piecewise_(piecewise), graph_(*piecewise.graph) {}

  std::vector<Limit> run(std::span<const Expr> formulas, std::span<const Expr> own) {
    for (const Expr node : reachable(own))
      if (node.op() == Op::div) divisors_.insert(node.operand(1).id);
    const std::vector<Expr> nodes = reachable(formulas);
    for (const Expr node : nodes) note(node);
    for (const Expr node : nodes)
      if (divisors_.contains(node.id) && node.op() == Op::add) limit_sum(node);
    for (const Expr node : nodes)
      if (moves(node)) limit(node);
    // The highest power of a base comes last, and has the say.
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node)
      if (const Traits& power = traits_.at(node->id); power.moves && power.degree > kSteepPower)
        limit_power(*node, power.base, graph_.number(power.degree));
    return std::move(limits_);
  }

 private:
  struct Traits {
    bool moves = false;
    bool one_signed = false;  ///< no cancellation or change of sign shows in it, if the parameters are positive
    Expr base;                ///< of a product of equal factors; any other node is its own
    double degree = 1;
  };

  bool moves(Expr node) const { return traits_.at(node.id).moves; }
  bool one_signed(Expr node) const { return traits_.at(node.id).one_signed; }

  void note(Expr node) {
    const Op op = node.op();
    const std::size_t state = node.input() - piecewise_.parameter_count;
    Traits traits{op == Op::input && state <= piecewise_.state_count, true, node};
    for (int i = 0; i < arity(op); ++i) {
      traits.moves = traits.moves || moves(node.operand(i));
      traits.one_signed = traits.one_signed && one_signed(node.operand(i));
    }
    if (op == Op::number) {
      traits.one_signed = node.number() >= 0;
    } else if (!traits.moves || op == Op::exp || op == Op::exprel || op == Op::logistic || op == Op::sqrt ||
               op == Op::pow || (op == Op::mul && node.operand(0) == node.operand(1))) {
      traits.one_signed = true;
    } else if (op == Op::input) {
      traits.one_signed =
          state == piecewise_.state_count ||
          (piecewise_.species[state] && !piecewise_.logarithmic[state] && piecewise_.capacities[state] == 0);
    } else if (op != Op::add && op != Op::mul && op != Op::div && op != Op::select) {
      traits.one_signed = false;
    }
    if (op == Op::mul) {
      const Traits &a = traits_.at(node.operand(0).id), &b = traits_.at(node.operand(1).id);
      if (a.base == b.base) {
        traits.base = a.base;
        traits.degree = a.degree + b.degree;
      }
    }
    traits_.emplace(node.id, traits);
  }

  void limit(Expr node) {
    const Expr a = node.operand(0), b = node.operand(1), one = graph_.number(1);
    switch (node.op()) {
      case Op::exp: return limit_growth(a, one, knee_of(node));
      case Op::atan:
      case Op::asinh: return add({a, -sign_of(a), kApproach * (make(Op::abs, a) + kVisibleGrowth)});
      case Op::expm1:
      case Op::exprel: return limit_growth(a, one);
      case Op::erf: return limit_growth(-(a * a), one);
      case Op::logistic:
      case Op::tanh: return limit_growth(a, -sign_of(a));
      case Op::sqrt: return add({node, -one, allowance_of_root(node), true});
      case Op::pow:
        if (moves(b)) return limit_growth(b * make(Op::log, a), one);
        if (b.op() != Op::number || b.number() > kSteepPower) limit_power(node, a, b);
        // A negative power has a pole where a positive one has a root.
        return add({node, select(make(Op::less, b, graph_.number(0)), one, -one), allowance_of_root(node), true});
      case Op::div: return divisors_.contains(b.id) ? limit_divisor(a, b) : void();
      default: return;
    }
  }

  Expr sign_of(Expr value) const {
    return select(make(Op::less, value, graph_.number(0)), graph_.number(-1), graph_.number(1));
  }

  /// Steps towards a zero that rounding hides would never get there, so they stall, and another method takes over.
  Expr allowance_of_root(Expr node) const {
    const Expr base = node.operand(0), allowance = kRootFall * make(Op::abs, node);
    if (one_signed(base)) return allowance;
    const Expr hidden =
        make(Op::less, make(Op::abs, base), kHiddenZero * magnitudes({&base, 1}, [](Expr) { return Expr{}; })[0]);
    return select(hidden, kStalling * allowance, allowance);
  }

  /// `knee` is the exponent at which the term starts to matter.
  void limit_growth(Expr exponent, Expr sign, Expr knee = {}) {
    const Expr way = knee.graph != nullptr ? knee - exponent : -(sign * exponent);
    add({exponent, sign, make(Op::max, kShareOfTheWay * way, graph_.number(kVisibleGrowth))});
  }

  /// The logarithm of the divisor in which `term` stands, if that is below 1: as K^n is in Hill's function.
  Expr knee_of(Expr term) const {
    const auto sum = sums_.find(term.id);
    if (sum == sums_.end()) return graph_.number(0);
    return make(Op::min, make(Op::log, make(Op::abs, sum->second)), graph_.number(0));
  }

  /// Holds the base, on either side of zero, to what limit_growth() would allow the `power`.
  void limit_power(Expr power, Expr base, Expr degree) {
    const Expr knee = make(Op::exp, knee_of(power) / degree), least = knee * make(Op::exp, -kUnfelt / degree);
    const Expr steep = make(Op::less, graph_.number(kSteepPower), degree);
    for (const double sign : {1.0, -1.0}) {
      const Expr height = make(Op::max, sign * base, graph_.number(0));
      const Expr on_the_way = knee * make(Op::pow, height / knee, graph_.number(1 - kShareOfTheWay));
      const Expr reach =
          make(Op::max, make(Op::max, least, on_the_way), height * make(Op::exp, kVisibleGrowth / degree));
      add({base, graph_.number(sign), select(steep, reach - sign * base, graph_.number(kNoLimit))});
      if (one_signed(base)) break;
    }
  }

  /// A divisor that is ruled by a power may fall to its other terms unseen, as in Hill's function or a narrow peak.
  void limit_sum(Expr sum) {
    double fall = kNoLimit;
    std::vector<Expr> pending{sum};
    for (std::size_t next = 0; next < std::min(pending.size(), kMostParts); ++next) {
      const Expr node = pending[next];
      const Traits& traits = traits_.at(node.id);
      const bool of_species = traits.base.op() == Op::exp;
      if (!traits.moves) continue;
      if (node.op() == Op::pow || traits.degree > kSteepPower ||
          (of_species && traits.base.operand(0).op() == Op::mul)) {
        sums_.emplace(node.id, sum);
        fall = std::min(fall, kVisibleGrowth);
      } else if (traits.degree > 1 && !one_signed(traits.base)) {
        fall = std::min(fall, kApproach * traits.degree);
      } else if (traits.degree == 1 && (node.op() == Op::add || node.op() == Op::mul)) {
        pending.insert(pending.end(), {node.operand(0), node.operand(1)});
      }
    }
    if (fall < kNoLimit && one_signed(sum)) add({sum, graph_.number(-1), fall * sum});
  }

  /// Each factor is held by itself, since a power of one turns round at its zero and shows no crossing.
  void limit_divisor(Expr numerator, Expr divisor) {
    if (!moves(divisor) || (one_signed(divisor) && !is_square(divisor)) || may_cancel(numerator, divisor)) return;
    if (divisor.op() == Op::mul) {
      limit_divisor(numerator, divisor.operand(0));
      limit_divisor(numerator, divisor.operand(1));
    } else {
      add({divisor, -sign_of(divisor), kDivisorFall * make(Op::abs, divisor)});
    }
  }

  /// Or a product with a square in it.
  bool is_square(Expr node) const {
    if (node.op() != Op::mul || !moves(node)) return false;
    return node.operand(0) == node.operand(1) || is_square(node.operand(0)) || is_square(node.operand(1));
  }

  /// As in u/(1 - exp(-u)) or u/sin(u), which orbits pass through.
  bool may_cancel(Expr numerator, Expr divisor) const {
    const std::vector<std::size_t> above = moving_inputs(piecewise_, numerator);
    const std::vector<std::size_t> below = moving_inputs(piecewise_, divisor);
    return std::ranges::includes(above, below);
  }

  void add(const Limit& limit) {
    const auto same = [&](const Limit& known) { return known.quantity == limit.quantity && known.sign == limit.sign; };
    if (std::ranges::none_of(limits_, same)) limits_.push_back(limit);
  }

  const Piecewise& piecewise_;
  Graph& graph_;
  std::unordered_map<std::uint32_t, Traits> traits_;
  std::unordered_set<std::uint32_t> divisors_;
  std::unordered_map<std::uint32_t, Expr> sums_;  ///< by each steep term, the first divisor that has it
  std::vector<Limit> limits_;
};

}  // namespace

std::vector<Limit> find_limits(const Piecewise& piecewise, std::span<const Expr> formulas, std::span<const Expr> own) {
  return LimitFinder(piecewise).run(formulas, own);
}

}  // namespace regimap
