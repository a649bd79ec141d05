// The right-hand side that most tests step, for any DMDA. It is nonlinear, couples the fields, depends on time and
// position, and gives each neighbour its own weight, so that any misplaced value changes the answer.
#pragma once

#include "petsc/compat.hpp"

#include <petscdmda.h>

#include <array>
#include <cstdlib>
#include <vector>

namespace harness {

using Index = std::array<PetscInt, 3>;

/// Calls `visit` for each point of the half-open box, with x running fastest.
template <class Visit> void forEachPoint(const Index &low, const Index &high, const Visit &visit) {
  for (PetscInt k = low[2]; k < high[2]; k++)
    for (PetscInt j = low[1]; j < high[1]; j++)
      for (PetscInt i = low[0]; i < high[0]; i++) visit(Index{i, j, k});
}

/// A DMDALocalInfo by direction.
struct Block {
  explicit Block(const DMDALocalInfo &info)
      : info(info), size{info.mx, info.my, info.mz}, low{info.xs, info.ys, info.zs},
        high{info.xs + info.xm, info.ys + info.ym, info.zs + info.zm}, ghostLow{info.gxs, info.gys, info.gzs},
        ghostHigh{info.gxs + info.gxm, info.gys + info.gym, info.gzs + info.gzm}, boundary{info.bx, info.by, info.bz} {}

  /// The fields at a point of an array from DMDAVecGetArray().
  PetscScalar *at(void *array, const Index &p) const {
    if (info.dim == 3) array = static_cast<void **>(array)[p[2]];
    if (info.dim >= 2) array = static_cast<void **>(array)[p[1]];
    return static_cast<PetscScalar *>(array) + p[0] * info.dof;
  }

  DMDALocalInfo info;
  Index size, low, high, ghostLow, ghostHigh;
  std::array<DMBoundaryType, 3> boundary;
};

/// A value in [0, 1) that differs from those of all points nearby.
inline PetscReal pattern(const Index &p, PetscInt field = 0) {
  return static_cast<PetscReal>((1000 + 7 * p[0] + 17 * p[1] + 29 * p[2] + 11 * field) % 53) / 53;
}

struct Model {
  PetscReal coupling = 1;     ///< the sum of the neighbours' weights; the stable step is about its inverse
  PetscReal source = 0.2;     ///< the parameter that hooks change
  bool writesGhosts = true;   ///< under DM_BOUNDARY_GHOSTED; otherwise it counts on the zeros there
  PetscInt oneSidedReach = 0; ///< how far inwards a point on a DM_BOUNDARY_NONE wall reads
  PetscInt64 points = 0;      ///< evaluated so far on this rank

  void evaluate(const DMDALocalInfo &info, PetscReal t, void *u, void *f) {
    const Block block(info);
    if (writesGhosts) writeGhosts(block, t, u);
    const std::vector<Index> offsets = stencil(info);
    const PetscReal forcing = source == 0 ? 0 : source * PetscCosReal(t),
                    share = coupling / static_cast<PetscReal>(offsets.size());
    forEachPoint(block.low, block.high, [&](const Index &p) {
      const PetscScalar *here = block.at(u, p);
      PetscScalar *slope = block.at(f, p);
      for (PetscInt c = 0; c < info.dof; c++)
        slope[c] = forcing * pattern(p, c) + 0.1 * here[(c + 1) % info.dof] * (1.0 - here[c]);
      const auto pull = [&](const Index &q, PetscReal weight) {
        for (PetscInt c = 0; c < info.dof; c++) slope[c] += weight * (block.at(u, q)[c] - here[c]);
      };
      for (const Index &offset : offsets) {
        const Index q{p[0] + offset[0], p[1] + offset[1], p[2] + offset[2]};
        if (exists(block, q)) pull(q, share * (0.5 + pattern(offset)));
      }
      for (PetscInt d = 0; d < info.dim && oneSidedReach > 0; d++) {
        Index q = p;
        q[d] += p[d] == 0 ? oneSidedReach : -oneSidedReach;
        if (block.boundary[d] == DM_BOUNDARY_NONE && (p[d] == 0 || p[d] == block.size[d] - 1)) pull(q, 0.1);
      }
      points++;
    });
  }

  /// For DMDATSSetRHSFunctionLocal().
  static PetscErrorCode onArrays(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *model) {
    static_cast<Model *>(model)->evaluate(*info, t, u, f);
    return PETSC_SUCCESS;
  }

  /// For TSSetRHSFunction().
  static PetscErrorCode onVecs(TS ts, PetscReal t, Vec U, Vec F, void *model) {
    DM da = nullptr;
    Vec local = nullptr;
    DMDALocalInfo info;
    void *u = nullptr, *f = nullptr;
    PetscCall(TSGetDM(ts, &da));
    PetscCall(DMDAGetLocalInfo(da, &info));
    PetscCall(DMGetLocalVector(da, &local));
    PetscCall(DMGlobalToLocal(da, U, INSERT_VALUES, local));
    PetscCall(DMDAVecGetArray(da, local, &u));
    PetscCall(DMDAVecGetArray(da, F, &f));
    PetscCall(onArrays(&info, t, u, f, model));
    PetscCall(DMDAVecRestoreArray(da, F, &f));
    PetscCall(DMDAVecRestoreArray(da, local, &u));
    return DMRestoreLocalVector(da, &local);
  }

private:
  static std::vector<Index> stencil(const DMDALocalInfo &info) {
    Index low{0, 0, 0}, high{1, 1, 1};
    for (PetscInt d = 0; d < info.dim; d++) {
      low[d] = -info.sw;
      high[d] = info.sw + 1;
    }
    std::vector<Index> offsets;
    forEachPoint(low, high, [&](const Index &o) {
      const int directions = int{o[0] != 0} + int{o[1] != 0} + int{o[2] != 0};
      if (directions <= 1 || info.st == DMDA_STENCIL_BOX) offsets.push_back(o);
    });
    return offsets;
  }

  static bool exists(const Block &block, const Index &p) {
    for (PetscInt d = 0; d < block.info.dim; d++) {
      const bool open = block.boundary[d] == DM_BOUNDARY_NONE || block.boundary[d] == DM_BOUNDARY_TWIST;
      if (open && (p[d] < 0 || p[d] >= block.size[d])) return false;
    }
    return true;
  }

  /// Like most programs, it writes beyond a wall only if its block touches that wall.
  static void writeGhosts(const Block &block, PetscReal t, void *u) {
    for (PetscInt d = 0; d < block.info.dim; d++) {
      if (block.boundary[d] != DM_BOUNDARY_GHOSTED) continue;
      const auto fill = [&](PetscInt from, PetscInt wall) {
        Index low = block.ghostLow, high = block.ghostHigh;
        low[d] = from;
        high[d] = from + block.info.sw;
        forEachPoint(low, high, [&](const Index &p) {
          Index inside = p;
          inside[d] = wall;
          for (PetscInt c = 0; c < block.info.dof; c++)
            block.at(u, p)[c] = 0.5 * block.at(u, inside)[c] + PetscSinReal(t) * pattern(p, c);
        });
      };
      if (block.low[d] == 0) fill(-block.info.sw, 0);
      if (block.high[d] == block.size[d]) fill(block.size[d], block.size[d] - 1);
    }
  }
};

} // namespace harness
