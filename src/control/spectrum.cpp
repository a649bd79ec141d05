#include "control/spectrum.hpp"

#include "petsc/quiet_floats.hpp"
#include "petsc/stand_in.hpp"

#include <petscdmda.h>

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

/// Three successive vectors a, b, c of the iteration, by their inner products.
struct Products {
  double aa, ab, ac, bb, bc, cc;
};

/// Fits c = p b + q a, which holds for a pair of complex eigenvalues, or else c = p b. The Jacobian takes a to
/// `first` b, and b to `second` c.
std::optional<std::complex<double>> fitEigenvalue(const Products &of, double first, double second) {
  constexpr double most_misfit = 0.1; // This is of the squares.
  const double determinant = of.aa * of.bb - of.ab * of.ab;
  if (determinant > 1e-3 * of.aa * of.bb) {
    const double p = (of.aa * of.bc - of.ab * of.ac) / determinant, q = (of.bb * of.ac - of.ab * of.bc) / determinant;
    const double real = second * p / 2, square = -first * second * q - real * real;
    if (square > 0 && p * of.bc + q * of.ac >= (1 - most_misfit) * of.cc) return {{real, std::sqrt(square)}};
  }
  if (of.bc * of.bc >= (1 - most_misfit) * of.bb * of.cc) return second * of.bc / of.bb;
  return {};
}

} // namespace

/// The maximum norm has no rounding, and sees a stiff spot at once, however small it is. The mean of two ratios serves
/// a wave equation too, whose ratios alternate. Where the largest eigenvalues lie close together, the k-th mean falls
/// short by a constant over k, which is k times its last rise.
PetscErrorCode estimateRadius(Linearisation &jacobian, Vec like, double &radius) {
  constexpr int least_products = 3, most_products = 30;
  constexpr double close_enough = 0.08, margin = 1.05;
  Vector vector(jacobian.length());
  PetscCall(roughVector(like, jacobian.width(), vector));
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

PetscErrorCode findModes(Linearisation &jacobian, std::vector<Mode> &modes) {
  constexpr int count = 5;
  std::array<Vector, 3> last;
  std::vector<double> ratios;
  std::vector<Products> products;
  modes.clear();
  while (ratios.size() < count) {
    PetscReal ratio = 0;
    std::rotate(last.begin(), last.begin() + 1, last.end());
    PetscCall(ratios.empty() ? jacobian.slope(last[2]) : jacobian.multiply(last[1], last[2]));
    PetscCall(jacobian.normalise(last[2], ratio));
    if (ratio == 0 || !std::isfinite(ratio)) break;
    ratios.push_back(ratio);
    const QuietFloats quiet;
    const auto dot = [&](int m, int n) {
      return std::inner_product(last[m].begin(), last[m].end(), last[n].begin(), 0.0);
    };
    if (ratios.size() > 2) products.push_back({dot(0, 0), dot(0, 1), dot(0, 2), dot(1, 1), dot(1, 2), dot(2, 2)});
  }
  const auto doubles = static_cast<int>(products.size() * (sizeof(Products) / sizeof(double)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, products.data(), doubles, MPI_DOUBLE, MPI_SUM, jacobian.comm()));

  const QuietFloats quiet;
  for (std::size_t k = 0; k < products.size(); k++)
    if (const auto eigenvalue = fitEigenvalue(products[k], ratios[k + 1], ratios[k + 2])) {
      Mode &mode = modes.emplace_back(Mode{*eigenvalue, 1});
      for (std::size_t n = 0; n <= k + 1; n++) mode.amplitude *= ratios[n] / std::abs(*eigenvalue);
    }
  return PETSC_SUCCESS;
}

} // namespace tsswept
