#include "callback/records.hpp"

#include "petsc/quiet_floats.hpp"
#include "system/child.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace tsswept {
namespace {

/// A record that is raised by its last bit stays so, while work space or a sum is written again. What may not be the
/// program's is raised only in a copy of the process.
std::vector<bool> findThoseThatStay(const std::vector<ChangedNumber> &numbers, const std::function<void()> &call) {
  const auto raises = [](const ChangedNumber &number) { return number.is_the_programs || isACopy(); };
  const auto tried = [&](const ChangedNumber &number) {
    const double bit = raises(number) ? std::max(std::abs(number.after) * DBL_EPSILON, DBL_MIN) : 0;
    return number.after + (number.after > number.before ? bit : -bit);
  };
  std::vector<bool> stays(numbers.size());
  for (const ChangedNumber &number : numbers)
    if (raises(number)) number.set(tried(number));
  call();
  // Where the call has written, the memory may now be something else's.
  for (std::size_t n = 0; n < numbers.size(); n++)
    if ((stays[n] = numbers[n].get() == tried(numbers[n])) && raises(numbers[n])) numbers[n].set(numbers[n].after);
  return stays;
}

/// A record that is set back comes again, to one value from wherever it starts. A constant does not come again, and a
/// cursor goes on from where it is or takes the time. To set those back does harm, so this is for a copy.
void markRecords(const std::vector<ChangedNumber> &numbers, const std::function<void()> &call, double time,
                 bool *marks) {
  std::vector<double> reached(numbers.size());
  const std::vector<bool> stays = findThoseThatStay(numbers, call);
  const auto forEachThatStays = [&](const auto &visit) {
    for (std::size_t n = 0; n < numbers.size(); n++)
      if (stays[n]) visit(numbers[n], reached[n], marks[n]);
  };
  forEachThatStays([](const ChangedNumber &number, double &, bool &) { number.set(number.before); });
  call();
  forEachThatStays([](const ChangedNumber &number, double &value, bool &) {
    number.set((number.before + (value = number.get())) / 2);
  });
  call();
  forEachThatStays([&](const ChangedNumber &number, double &value, bool &mark) {
    mark = value != number.before && value != time && number.get() == value;
  });
}

template <class Marks> void keepMarked(std::vector<ChangedNumber> &numbers, const Marks &marks) {
  std::vector<ChangedNumber> kept;
  for (std::size_t n = 0; n < marks.size(); n++)
    if (marks[n]) kept.push_back(numbers[n]);
  numbers = std::move(kept);
}

} // namespace

std::vector<ChangedNumber> findRecords(std::vector<ChangedNumber> numbers, const std::function<void()> &call,
                                       double time, int &copies_left) {
  const QuietFloats quiet;
  if (copies_left == 0 || numbers.empty()) return {};
  keepMarked(numbers, findThoseThatStay(numbers, call));
  if (numbers.empty()) return {};
  copies_left--;
  keepMarked(numbers,
             askACopy(numbers.size(), [&](bool *answers, KeepAlive) { markRecords(numbers, call, time, answers); }));
  return numbers;
}

bool leavesAnyAlone(std::vector<ChangedNumber> numbers, const std::function<void()> &call) {
  const auto isDoubtful = [](const ChangedNumber &number) { return !number.is_the_programs; };
  numbers.erase(std::remove_if(numbers.begin(), numbers.end(), isDoubtful), numbers.end());
  const std::vector<bool> stays = findThoseThatStay(numbers, call);
  return std::find(stays.begin(), stays.end(), true) != stays.end();
}

} // namespace tsswept
