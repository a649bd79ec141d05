#include "control/spectrum.hpp"

#include "petsc/stand_in.hpp"
#include "system/quiet_floats.hpp"

#include <petscdmda.h>

#include <cstdint>
#include <numeric>
#include <optional>

namespace tsswept {
namespace {

using Vector = Linearisation::Vector;

/// Scatters the integers over the range from 0.5 to 1.
PetscReal jitter(std::uint64_t n) {
  for (int round = 0; round < 2; round++) n = (n ^ (n >> 31) ^ 1) * 0x9e3779b97f4a7c15;
  return static_cast<PetscReal>(1024 + (n >> 54)) / 2048;
}

/// A checkerboard is the stiffest mode of most stencils, and the jitter adds all others. On a DMDA the values go by
/// the place in the grid, and so do not depend on the ranks.
PetscErrorCode roughVector(Vec like, std::size_t width, Vector &vector) {
  DMDALocalInfo grid{};
  DM dm = nullptr;
  PetscCall(VecGetDM(like, &dm));
  if (hasType(dm, DMDA)) PetscCall(DMDAGetLocalInfo(dm, &grid));
  if (const auto points = static_cast<PetscInt>(vector.size() / width); grid.xm * grid.ym * grid.zm != points) {
    grid = {};
    PetscCall(VecGetOwnershipRange(like, &grid.xs, nullptr));
    grid.xs /= static_cast<PetscInt>(width / reals_per_scalar);
    std::tie(grid.xm, grid.ym, grid.zm) = std::tuple{points, 1, 1};
  }
  auto value = vector.begin();
  for (std::int64_t k = grid.zs; k < grid.zs + grid.zm; k++)
    for (std::int64_t j = grid.ys; j < grid.ys + grid.ym; j++)
      for (std::int64_t i = grid.xs; i < grid.xs + grid.xm; i++)
        for (std::size_t c = 0; c < width; c++)
          *value++ = ((i + j + k) % 2 ? -1 : 1) * jitter(((k * grid.my + j) * grid.mx + i) * width + c);
  return PETSC_SUCCESS;
}

double dot(const Vector &a, const Vector &b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

/// A vector whose largest entry is 1, and its product with the Jacobian.
struct Direction {
  Vector vector, product;
};

/// Gives the change that a step makes to it. `factor` is what that has been divided by.
PetscErrorCode takeStep(Linearisation &jacobian, const std::vector<Stabilised::Stage> &stages, double dt,
                        Direction &from, Vector &progress, PetscReal &factor) {
  Vector change(from.vector.size()), slope;
  PetscCall(jacobian.multiply(from.vector, from.product));
  progress.assign(change.size(), 0);
  slope = from.product;
  factor = 1;
  for (std::size_t j = 1; j < stages.size(); j++) {
    if (j > 1) {
      std::transform(progress.begin(), progress.end(), from.vector.begin(), slope.begin(), std::plus<>());
      PetscCall(jacobian.normalise(slope, factor));
      if (!std::isfinite(factor)) return PETSC_SUCCESS;
      PetscCall(jacobian.multiply(slope, slope));
    }
    const QuietFloats quiet;
    for (std::size_t i = 0; i < change.size(); i++) {
      change[i] = stages[j].change<double>(change[i], progress[i], dt * factor * slope[i], dt * from.product[i]);
      progress[i] += change[i];
    }
  }
  return jacobian.normalise(progress, factor);
}

/// The inner products of three successive differences a, b, c, and of the first two's products A, B with the Jacobian.
struct Products {
  double aa, ab, ac, bb, bc, cc, aA, aB, bA, bB, AA, BB;
};

std::complex<double> root(double trace, double determinant) {
  return {trace / 2, std::sqrt(std::max(determinant - trace * trace / 4, 0.0))};
}

/// What a step does to a mode, less 1, and the mode's eigenvalue.
struct Fit {
  std::complex<double> change, eigenvalue;
};

/// A step changes a by `first` b, and b by `second` c. For a pair of complex modes c = p b + q a, and the Jacobian
/// keeps to the plane of a and b. Otherwise c = p b, and only the size of B tells of an imaginary part.
std::optional<Fit> fitMode(const Products &of, double first, double second) {
  constexpr double least_fit = 0.75; // This is of the squares.
  if (const double area = of.aa * of.bb - of.ab * of.ab; area > 1e-3 * of.aa * of.bb) {
    const double p = (of.aa * of.bc - of.ab * of.ac) / area, q = (of.bb * of.ac - of.ab * of.bc) / area;
    const Fit pair{
        root(second * p, -first * second * q),
        root((of.bb * of.aA + of.aa * of.bB - of.ab * (of.aB + of.bA)) / area, (of.aA * of.bB - of.aB * of.bA) / area)};
    if (pair.change.imag() > 0 && p * of.bc + q * of.ac >= least_fit * of.cc) return pair;
  }
  if (of.bc * of.bc < least_fit * of.bb * of.cc) return {};
  return Fit{second * of.bc / of.bb, root(2 * of.bB / of.bb, of.BB / of.bb)};
}

/// A step multiplies it by `growth`, and changes it by `change` times its size.
struct Sighting {
  std::complex<double> eigenvalue;
  double growth, change;
};

/// Many modes may be growing at one rate, each with a phase or an eigenvalue of its own. That is plain to see where the
/// equation damps a good part of them hard. Elsewhere a fit is sharper, if the method's polynomial explains it.
std::optional<Sighting> identify(const Products &of, double first, double second, const Stabilised &method, int stages,
                                 double dt) {
  const double earlier = std::log1p(first * (2 * of.ab + first * of.bb) / of.aa) / 2;
  const double later = std::log1p(second * (2 * of.bc + second * of.cc) / of.bb) / 2;
  const std::complex<double> mean = root(2 * of.bB / of.bb, of.BB / of.bb);
  std::optional<Sighting> crowd;
  if (std::abs(later - earlier) < later / 4) crowd = {mean, std::exp(later), second * std::sqrt(of.cc / of.bb)};
  // A far faster mode may be about to take over from one that is fast enough.
  if (const std::complex<double> own = root(2 * of.aA / of.aa, of.AA / of.aa);
      !crowd && earlier > 2 && later > earlier &&
      std::abs(std::log(std::abs(method.growth(stages, dt * own))) - earlier) < earlier / 2)
    return Sighting{own, std::exp(earlier), first * std::sqrt(of.bb / of.aa)};
  const std::optional<Fit> fit = fitMode(of, first, second);
  if (!fit || (crowd && isDampedHard(dt * mean))) return crowd;

  const std::complex<double> seen = std::log(1.0 + fit->change);
  const double growth = std::abs(method.growth(stages, dt * fit->eigenvalue));
  if (!(std::abs(std::log(growth) - seen.real()) <= std::abs(seen) / 2)) return {};
  return Sighting{fit->eigenvalue, growth, std::abs(fit->change)};
}

} // namespace

/// The maximum norm has no rounding, and sees a stiff spot at once, however small it is. The mean of two ratios serves
/// a wave equation too, whose ratios alternate. Where the largest eigenvalues lie close together, the k-th mean falls
/// short by a constant over k, which is k times its last rise.
PetscErrorCode estimateRadius(Linearisation &jacobian, Vec like, double &radius) {
  constexpr int least_products = 3, most_products = 30;
  constexpr double close_enough = 0.08, margin = 1.05;
  Vector vector(jacobian.length());
  PetscCall(roughVector(like, jacobian.sizes().size(), vector));
  double last_ratio = 0, last_mean = 0;
  radius = 0;
  for (int k = 1; k <= most_products; k++) {
    PetscReal ratio = 0;
    PetscCall(jacobian.multiply(vector, vector));
    PetscCall(jacobian.normalise(vector, ratio));
    if (ratio == 0 || !std::isfinite(ratio)) return radius = ratio, PETSC_SUCCESS;
    const double mean = std::sqrt(ratio) * std::sqrt(std::exchange(last_ratio, ratio));
    const double shortfall = k * (mean - std::exchange(last_mean, mean));
    if (k >= least_products && std::abs(shortfall) <= close_enough * mean)
      return radius = margin * (mean + std::max(shortfall, 0.0)), PETSC_SUCCESS;
    if (2 * k > most_products) radius = std::max(radius, margin * mean);
  }
  return PETSC_SUCCESS;
}

/// The difference must be small beside the change itself too, or a stiff part could hide it.
PetscErrorCode isSymmetric(Linearisation &jacobian, PetscReal dt, Vector change, bool &symmetric) {
  Vector once, twice;
  PetscReal factor = 0;
  PetscCall(jacobian.normalise(change, factor));
  PetscCall(jacobian.multiply(change, once));
  PetscCall(jacobian.normalise(once, factor));
  if (!(symmetric = std::isfinite(factor))) return PETSC_SUCCESS;
  PetscCall(jacobian.multiply(once, twice));
  const QuietFloats quiet;
  std::array<double, 3> sums{factor * dot(change, twice), factor * factor * dot(once, once), dot(change, change)};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums.data(), 3, MPI_DOUBLE, MPI_SUM, jacobian.comm()));
  symmetric = std::abs(sums[0] - sums[1]) <= 1e-4 * std::min(sums[1], 10 * sums[2] / (dt * dt));
  return PETSC_SUCCESS;
}

/// Powers of the Jacobian would bring out the stiffest modes, however small they are. Those of a step do not.
PetscErrorCode findModes(Linearisation &jacobian, const Stabilised &method, int stages, PetscReal dt,
                         const Vector &change, std::vector<Mode> &modes) {
  constexpr std::size_t differences = 5;
  const std::vector<Stabilised::Stage> coefficients = method.stages(stages);
  std::array<Direction, 3> last;
  std::vector<double> factors;
  std::vector<Products> products;
  for (PetscReal factor = 0; factors.size() < differences; factors.push_back(factor)) {
    std::rotate(last.begin(), last.begin() + 1, last.end());
    if (factors.empty()) last[2].vector = change;
    PetscCall(factors.empty() ? jacobian.normalise(last[2].vector, factor)
                              : takeStep(jacobian, coefficients, dt, last[1], last[2].vector, factor));
    if (factor == 0 || !std::isfinite(factor)) break;
    const QuietFloats quiet;
    const Vector &a = last[0].vector, &b = last[1].vector, &c = last[2].vector, &A = last[0].product,
                 &B = last[1].product;
    if (factors.size() >= 2)
      products.push_back({dot(a, a), dot(a, b), dot(a, c), dot(b, b), dot(b, c), dot(c, c), dot(a, A), dot(a, B),
                          dot(b, A), dot(b, B), dot(A, A), dot(B, B)});
  }
  const auto doubles = static_cast<int>(products.size() * sizeof(Products) / sizeof(double));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, products.data(), doubles, MPI_DOUBLE, MPI_SUM, jacobian.comm()));

  const QuietFloats quiet;
  for (std::size_t k = 0; k < products.size(); k++) {
    const std::optional<Sighting> seen = identify(products[k], factors[k + 1], factors[k + 2], method, stages, dt);
    if (!seen) continue;
    Mode &mode = modes.emplace_back(Mode{seen->eigenvalue, seen->growth, seen->growth});
    for (std::size_t n = 0; n <= k + 1; n++) mode.amplitude *= factors[n] / seen->change;
  }
  return PETSC_SUCCESS;
}

} // namespace tsswept
