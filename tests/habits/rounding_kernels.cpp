#include "habits/rounding_kernels.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace harness {
namespace {

struct Point {
  PetscScalar h, x, y;
};

/// This is Rusanov's flux, after a hydrostatic reconstruction. `step` is the rise of the bed from `own` to `other`.
inline Point outflow(const Point &own, const Point &other, PetscReal nx, PetscReal ny, PetscReal step) {
  const PetscReal ha = std::max<PetscReal>(PetscRealPart(own.h) - std::max<PetscReal>(step, 0), 0);
  const PetscReal hb = std::max<PetscReal>(PetscRealPart(other.h) + std::min<PetscReal>(step, 0), 0);
  const PetscScalar wa = ha / (own.h + 1e-6), wb = hb / (other.h + 1e-6);
  const PetscScalar qa = wa * (own.x * nx + own.y * ny), qb = wb * (other.x * nx + other.y * ny);
  const PetscReal speed = std::sqrt(std::max(ha, hb)), pressure = (hb * hb - ha * ha) / 4;
  return {0.5 * (qa + qb - speed * (hb - ha)), pressure * nx - 0.5 * speed * (wb * other.x - wa * own.x),
          pressure * ny - 0.5 * speed * (wb * other.y - wa * own.y)};
}

} // namespace

void sound(const DMDALocalInfo &g, void *in, void *out) {
  auto **const u = static_cast<Point **>(in), **const f = static_cast<Point **>(out);
  std::vector<PetscReal> pressures(static_cast<std::size_t>(g.gxm) * g.gym);
  const auto row = [&](PetscInt j) { return pressures.data() + (j - g.gys) * g.gxm - g.gxs; };
  for (PetscInt j = g.gys; j < g.gys + g.gym; j++)
    for (PetscInt i = g.gxs; i < g.gxs + g.gxm; i++) row(j)[i] = std::pow(PetscRealPart(u[j][i].h), 1.4);
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++)
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++)
      f[j][i] = {0.5 * (u[j][i - 1].x - u[j][i + 1].x + u[j - 1][i].y - u[j + 1][i].y),
                 0.5 * (row(j)[i - 1] - row(j)[i + 1]), 0.5 * (row(j - 1)[i] - row(j + 1)[i])};
}

void shore(const DMDALocalInfo &g, void *in, void *out) {
  auto **const u = static_cast<Point **>(in), **const f = static_cast<Point **>(out);
  const auto bed = [&](PetscInt i) { return std::cos(2 * PETSC_PI * i / g.mx); };
  for (PetscInt j = g.ys; j < g.ys + g.ym; j++)
    for (PetscInt i = g.xs; i < g.xs + g.xm; i++) {
      const Point w = outflow(u[j][i], u[j][i - 1], -1, 0, bed(i - 1) - bed(i)),
                  s = outflow(u[j][i], u[j - 1][i], 0, -1, 0),
                  e = outflow(u[j][i], u[j][i + 1], 1, 0, bed(i + 1) - bed(i)),
                  n = outflow(u[j][i], u[j + 1][i], 0, 1, 0);
      f[j][i] = {-(w.h + e.h + s.h + n.h), -(w.x + e.x + s.x + n.x), -(w.y + e.y + s.y + n.y)};
    }
}

} // namespace harness
