// Finds the steps at which some number of a list has jumped, and from which it soon comes back.
#pragma once

#include "petsc/compat.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

namespace tsswept {

class PulseFinder {
public:
  /// A pulse has at most `longest` steps.
  PulseFinder(std::size_t count, PetscInt longest) : _last(count), _usual(count), _longest(longest) {}

  void add(PetscInt step, const PetscReal *values) {
    if (++_count == 3) dropSmoothStart(values);
    if (_count > 1) {
      followJumps(step, values);
      findJump(step, values);
    }
    std::copy_n(values, _last.size(), _last.begin());
  }

  std::vector<PetscInt> peaks;

private:
  struct Jump {
    std::size_t place;
    PetscInt step;
    PetscReal base, height;
    PetscInt first_high, last_high;
  };

  /// The first change has none before it to be compared with. It is no jump if the second is much like it.
  void dropSmoothStart(const PetscReal *values) {
    if (_jumps.empty()) return;
    const auto [place, base] = std::pair{_jumps[0].place, _jumps[0].base};
    const PetscReal ratio = (values[place] - _last[place]) / (_last[place] - base);
    if (ratio > PetscReal(0.25) && ratio < 4) _jumps.clear();
  }

  void followJumps(PetscInt step, const PetscReal *values) {
    for (auto jump = _jumps.begin(); jump != _jumps.end();) {
      const PetscReal height = std::abs(values[jump->place] - jump->base);
      if (height > jump->height) std::tie(jump->height, jump->first_high) = std::pair{height, step};
      if (height == jump->height) jump->last_high = step;
      const bool is_back = height < jump->height / 2;
      if (const PetscInt peak = (jump->first_high + jump->last_high) / 2;
          is_back && std::find(peaks.begin(), peaks.end(), peak) == peaks.end())
        peaks.push_back(peak);
      jump = is_back || step - jump->step > _longest ? _jumps.erase(jump) : jump + 1;
    }
  }

  /// A jump is a change that is far larger than the number's latest. The largest stands for the others.
  void findJump(PetscInt step, const PetscReal *values) {
    Jump jump{0, step, 0, 0, step, step};
    for (std::size_t n = 0; n < _last.size(); n++) {
      const PetscReal change = std::abs(values[n] - _last[n]);
      if (change > jump.height && change > 4 * _usual[n] + 100 * PETSC_MACHINE_EPSILON * std::abs(_last[n]))
        std::tie(jump.place, jump.base, jump.height) = std::tuple{n, _last[n], change};
      _usual[n] = std::max(change, PetscReal(0.9) * _usual[n]);
    }
    if (jump.height > 0) _jumps.push_back(jump);
  }

  std::vector<PetscReal> _last, _usual;
  PetscInt _longest;
  std::vector<Jump> _jumps;
  PetscInt _count = 0;
};

} // namespace tsswept
