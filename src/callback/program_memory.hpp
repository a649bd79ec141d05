// The memory in which a compiled program keeps what its right-hand side reads and writes.
#pragma once

#include "petsc/registration.hpp"
#include "system/heap_map.hpp"

#include <set>

namespace tsswept {

/// Its functions serve within TSStep(). A stretch begins at a whole word.
class ProgramMemory {
public:
  /// Of a stretch in plain sight, only `most_bytes` count at each end. What lies between is mostly large arrays.
  ProgramMemory(TS ts, const Registration &registration, std::ptrdiff_t most_bytes = 1 << 18);

  /// The static variables of the program and of the callback's library, the program's stack, and the contexts of the
  /// callback, the TS and the DM.
  std::vector<Memory> inPlainSight() const { return roots(true); }

  struct Blocks {
    std::vector<Memory> structs; ///< They have less than 4 KiB.
    std::vector<Memory> arrays;  ///< The nearest come first.
    std::size_t near_arrays = 0; ///< This many are one pointer away.

    std::vector<Memory> all() const {
      std::vector<Memory> both = arrays;
      both.insert(both.end(), structs.begin(), structs.end());
      return both;
    }
  };
  /// The blocks on the heap that are up to three pointers away, other than PETSc's objects and the values of Vecs. A
  /// pointer that has outlived its block may lead anywhere. The stack is full of those, so of that only the contexts
  /// are followed. A `thorough` search also follows addresses on the stack and within a block, to blocks of any size.
  Blocks behindPointers(bool thorough = false);

private:
  void add(std::vector<Memory> &list, Memory memory) const;
  Memory programsStack() const;
  std::vector<Memory> roots(bool whole_stack) const;
  Blocks follow(bool thorough, bool *map_is_old);

  TS _ts;
  void *_context;
  std::ptrdiff_t _most_bytes;
  std::vector<Memory> _static;
  HeapMap _map;
  /// These words have held these addresses while no block was there. One that is there now is likely a library's.
  std::set<std::pair<const volatile void *, const void *>> _stale;
};

} // namespace tsswept
