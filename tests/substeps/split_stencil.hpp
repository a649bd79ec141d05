// The scheme of split_stencil.c as lambdas.
#pragma once

#include "split_stencil.h"

#include <petsctsswept.hpp>

inline PetscErrorCode addSplitStencilInCxx(TS ts) {
  PetscCall(tsswept::addSubstep<Pushed>(ts, [](auto p) {
    return Pushed{p(0, 0).u, p(-1, 0).u, p(1, 0).u, p(0, -1).u, p(0, 1).u};
  }));
  return tsswept::addSubstep<Pushed>(ts, [](auto p) {
    return Pushed{p(-1, 0).west + p(1, 0).east + p(0, -1).south + p(0, 1).north - 4.0 * p(0, 0).u, 0, 0, 0, 0};
  });
}
