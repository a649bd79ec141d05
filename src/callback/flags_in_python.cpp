#include "callback/flags.hpp"
#include "system/loader.hpp"
#include "system/python.hpp"
#include "system/python_objects.hpp"
#include "system/python_variables.hpp"

#include <algorithm>
#include <optional>

namespace tsswept {
namespace {

/// A flip shows in the number of references to the objects that serve as flags, or in that of all references.
class FlagsInPython final : public Flags {
public:
  explicit FlagsInPython(void *callback) : _callback(callback) {}

  void look() override {
    _variables = std::make_shared<python::Variables>(_callback);
    _before = python::countFlags(_callback);
  }
  void noteChanges() override { _after = python::countFlags(_callback); }
  bool haveFlipped(bool) override {
    if (_after == _before) return false;
    const std::vector<std::uint64_t> later = python::countFlags(_callback);
    _flipped.clear();
    for (std::size_t c = 0; c < later.size(); c++)
      if (_after[c] != _before[c] && _after[c] == later[c]) _flipped.push_back(c);
    return !_flipped.empty();
  }
  void addChanged(const Wanted &wanted, std::vector<Variable> &variables) const override {
    _variables->addChanged(wanted, variables);
  }
  void forget() override { _variables.reset(); }
  std::uint64_t digest() override { return python::digestNumbers(_callback); }

  bool setBack() override {
    _replaced.emplace(_callback);
    _variables->restore();
    return !haveFlippedAgain();
  }
  bool haveFlippedAgain() const override {
    const std::vector<std::uint64_t> now = python::countFlags(_callback);
    return std::any_of(_flipped.begin(), _flipped.end(), [&](std::size_t c) { return now[c] != _before[c]; });
  }
  bool haveGrown() const override { return false; } // Python checks its bounds.

private:
  void *_callback;
  std::shared_ptr<python::Variables> _variables;
  std::optional<python::Variables> _replaced; ///< This keeps any object from being destroyed in the copy.
  std::vector<std::uint64_t> _before, _after;
  std::vector<std::size_t> _flipped; ///< These are places among the counts.
};

} // namespace

bool isPythons(const Registration &registration) {
  return pythonRuns() && LoadedObject::holding(registration.callback()).definitionOf("PyInit_PETSc");
}

std::unique_ptr<Flags> flagsInPython(const Registration &registration) {
  return isPythons(registration) ? std::make_unique<FlagsInPython>(registration.context) : nullptr;
}

} // namespace tsswept
