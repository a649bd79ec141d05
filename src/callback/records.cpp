#include "callback/records.hpp"

#include "petsc/quiet_floats.hpp"
#include "system/child.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace tsswept {
namespace {

/// A record that is raised by its last bit stays so, while work space or a sum is written again.
std::vector<ChangedNumber> thoseThatStay(const std::vector<ChangedNumber> &numbers, const std::function<void()> &call) {
  const auto beyond = [](const ChangedNumber &number) {
    const double bit = std::max(std::abs(number.after) * DBL_EPSILON, DBL_MIN);
    return number.after + (number.after > number.before ? bit : -bit);
  };
  for (const ChangedNumber &number : numbers) number.set(beyond(number));
  call();
  // Where the call has written, the memory may now be something else's.
  std::vector<ChangedNumber> staying;
  for (const ChangedNumber &number : numbers) {
    if (number.get() != beyond(number)) continue;
    number.set(number.after);
    staying.push_back(number);
  }
  return staying;
}

/// A record that is set back comes again, to one value from wherever it starts. A constant does not come again, and a
/// cursor goes on from where it is or takes the time. To set those back does harm, so this is for a copy.
void markThoseThatReturn(const std::vector<ChangedNumber> &numbers, const std::function<void()> &call, double time,
                         bool *marks) {
  std::vector<double> reached;
  for (const ChangedNumber &number : numbers) number.set(number.before);
  call();
  for (const ChangedNumber &number : numbers) {
    reached.push_back(number.get());
    number.set((number.before + reached.back()) / 2);
  }
  call();
  for (std::size_t n = 0; n < numbers.size(); n++)
    marks[n] = reached[n] != numbers[n].before && reached[n] != time && numbers[n].get() == reached[n];
}

} // namespace

std::vector<ChangedNumber> findRecords(std::vector<ChangedNumber> numbers, const std::function<void()> &call,
                                       double time, int &copies_left) {
  const QuietFloats quiet;
  if (copies_left == 0 || numbers.empty() || (numbers = thoseThatStay(numbers, call)).empty()) return {};
  copies_left--;
  const std::vector<bool> marks =
      askACopy(numbers.size(), [&](bool *answers, KeepAlive) { markThoseThatReturn(numbers, call, time, answers); });
  std::vector<ChangedNumber> records;
  for (std::size_t n = 0; n < marks.size(); n++)
    if (marks[n]) records.push_back(numbers[n]);
  return records;
}

} // namespace tsswept
