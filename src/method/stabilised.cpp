// Both papers take the stages from a three-term recurrence. With F[j] for dt times the slope at Y[j],
//
//   Y[1] = Y[0] + m[1] F[0]
//   Y[j] = (1 - mu[j] - nu[j]) Y[0] + mu[j] Y[j-1] + nu[j] Y[j-2] + m[j] F[j-1] + gamma[j] F[0]
//
// We carry the change Y[j] - Y[j-1] in place of Y[j-2]. A constant then stays as it is to the last bit, and the
// rounding of a stage is not taken for a change, which the later stages would add up.
#include "method/stabilised.hpp"

#include <cmath>

namespace tsswept {
namespace {

using Stage = Stabilised::Stage;

constexpr double damping = 2.0 / 13;

/// A Chebyshev polynomial at one point, with two derivatives.
struct Derivatives {
  double value, first, second;
};

/// The polynomials are taken so near 1 that their own recurrence would lose digits, so this too goes by the changes.
std::vector<Stage> chebyshevStages(int s) {
  const double beyond = damping / (s * s), w0 = 1 + beyond;
  std::vector<Derivatives> T{{1, 0, 0}, {w0, 1, 0}};
  Derivatives change{beyond, 1, 0};
  for (int j = 2; j <= s; j++) {
    const Derivatives last = T[j - 1];
    change.value += 2 * beyond * last.value;
    change.first += 2 * beyond * last.first + 2 * last.value;
    change.second += 2 * beyond * last.second + 4 * last.first;
    T.push_back({last.value + change.value, last.first + change.first, last.second + change.second});
  }
  const double w1 = T[s].first / T[s].second;
  const auto b = [&](int j) { return T[std::max(j, 2)].second / std::pow(T[std::max(j, 2)].first, 2); };

  std::vector<Stage> stages(s + 1);
  stages[1].m = stages[1].time = b(1) * w1;
  for (int j = 2; j <= s; j++) {
    const double m = 2 * w1 * b(j) / b(j - 1);
    stages[j] = {2 * w0 * b(j) / b(j - 1), -b(j) / b(j - 2), m, -(1 - b(j - 1) * T[j - 1].value) * m,
                 w1 * T[j].second / T[j].first};
  }
  return stages;
}

std::vector<Stage> legendreStages(int s) {
  const double w1 = 4.0 / (s * s + s - 2);
  const auto b = [](double j) { return j < 2 ? 1.0 / 3 : (j * j + j - 2) / (2 * j * (j + 1)); };

  std::vector<Stage> stages(s + 1);
  stages[1].m = stages[1].time = b(1) * w1;
  for (int j = 2; j <= s; j++) {
    const double mu = (2 * j - 1) * b(j) / (j * b(j - 1));
    stages[j] = {mu, -(j - 1) * b(j) / (j * b(j - 2)), mu * w1, -(1 - b(j - 1)) * mu * w1, (j * j + j - 2) * w1 / 4};
  }
  return stages;
}

Update recurrence(int target, double change_weight, double progress_weight, double slope_weight, double first_weight) {
  return {target,
          Update::change,
          static_cast<PetscReal>(slope_weight),
          static_cast<PetscReal>(change_weight),
          static_cast<PetscReal>(progress_weight),
          static_cast<PetscReal>(first_weight)};
}

} // namespace

std::vector<Stage> Stabilised::stages(int count) const {
  return _polynomials == Chebyshev ? chebyshevStages(count) : legendreStages(count);
}

Scheme Stabilised::scheme(int count) const {
  const std::vector<Stage> all = stages(count);
  const std::vector<int> carried{Update::start, Update::first_slope, Update::change};
  const auto m = static_cast<PetscReal>(all[1].m);
  Scheme scheme;
  scheme.opening = {{Update::start, level_input, 0},
                    {level_output, level_input, m},
                    {Update::first_slope, level_input, 1, 0},
                    {Update::change, level_input, m, 0}};
  for (int j = 2; j <= count; j++) {
    const Stage &next = all[j];
    const Update update = recurrence(level_output, -next.nu, next.mu + next.nu - 1, next.m, next.gamma);
    scheme.levels.push_back({static_cast<PetscReal>(all[j - 1].time), {update}, carried});
  }
  // The error is estimated as 0.8 (Y[0] - Y[s]) + 0.4 (F[0] + F[s]).
  scheme.levels.push_back({1, {recurrence(Update::change, 0, -0.8, 0.4, 0.4)}, carried});
  scheme.registers = static_cast<int>(carried.size());
  scheme.embedded = Update::change;
  return scheme;
}

/// For RKC this lies just within the true bound, which has no closed form.
double Stabilised::reach(int count) const {
  const double s = count;
  return _polynomials == Chebyshev ? 0.653 * (s * s - 1) : (s * s + s - 2) / 2;
}

int Stabilised::stagesFor(double wanted, int most) const {
  if (!(wanted < reach(most))) return most;
  int count = std::max(static_cast<int>(std::sqrt(std::max(wanted, 0.0))), least_stages);
  while (reach(count) < wanted) count++;
  return count;
}

std::complex<double> Stabilised::growth(int count, std::complex<double> z) const {
  const std::vector<Stage> all = stages(count);
  std::complex<double> value = 1, change = 0;
  for (int j = 1; j <= count && std::abs(value) < 1e100; j++) {
    change = all[j].change(change, value - 1.0, z * value, z);
    value += change;
  }
  return value;
}

} // namespace tsswept
