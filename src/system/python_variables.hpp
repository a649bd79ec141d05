// The variables that a callback in Python can reach in a few steps, as they were at one time.
#pragma once

#include "system/variable.hpp"

#include <memory>

namespace tsswept::python {

/// They are attributes, closures, the entries of dictionaries and lists, the sizes of sets, and the values in small
/// arrays. It keeps all that they have referred to alive.
class Variables : public std::enable_shared_from_this<Variables> {
public:
  explicit Variables(void *object);
  Variables(const Variables &) = delete;
  ~Variables();

  /// Lets all but the arrays be as they were.
  void restore() const;
  /// What it appends keeps this alive. To be replaced by another array or instance is no change.
  void addChanged(const Wanted &wanted, std::vector<Variable> &variables) const;

  /// The numbers that are nearest to the object. They keep nothing alive, and can be set only in a copy of the process.
  /// One that has a name is given as new: it has been NaN before, and to set it so removes it.
  static std::vector<Variable> numbersNear(void *object);

private:
  struct Place;
  void announceChange() const;
  void addIfChanged(const Place &place, void *before, const Wanted &wanted, std::vector<Variable> &variables) const;
  void addLength(void *list, void *copy, const Wanted &wanted, std::vector<Variable> &variables) const;

  std::vector<std::pair<void *, void *>> _saved; ///< Each is a container, and a copy of it.
  std::vector<void *> _classes, _arrays;
  Snapshot _values; ///< They are those of the arrays.
};

} // namespace tsswept::python
