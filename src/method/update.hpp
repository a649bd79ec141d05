// The arithmetic of a level.
#pragma once

#include "engine/field.hpp"
#include "method/scheme.hpp"

namespace tsswept {

/// All but the slope must have one layout, as the fields of an engine do.
struct Operands {
  const View &input, &output, &slope;
  const std::vector<View> &registers;

  const View &operator[](int slot) const { return slot >= 0 ? registers[slot] : slot == level_input ? input : output; }
};

/// Applies up to three updates per pass over the slope. Each value gets the same operations in the same order whatever
/// the box and the instruction set, which is what makes all schedules agree bit for bit.
void apply(const std::vector<Update> &updates, PetscReal dt, const Operands &operands, const Box &box);

} // namespace tsswept
