#include "system/relay.hpp"

#include <tuple>
#include <utility>

namespace tsswept {
namespace {

using Word = Call::Word;
template <std::size_t> using WordAt = Word;
using Places = std::make_index_sequence<std::tuple_size_v<decltype(Call::words)>>;

/// MPICH 5 needs about 400, and twice that under a profiler that wraps all of MPI. petsc4py needs 300 more.
constexpr std::size_t capacity = 1536;

struct Relay {
  void *function;
  std::function<Word(Call &)> handler;
};
/// They are never destroyed, because calls come until the process ends.
std::array<const Relay *, capacity> relays{};
std::size_t used = 0;

/// This is kept out of the entry points, for their size.
[[gnu::noinline]] Word handle(std::size_t number, Call &call) {
  call.function = relays[number]->function;
  return relays[number]->handler(call);
}

template <class> struct Signature;
template <std::size_t... places> struct Signature<std::index_sequence<places...>> {
  using Function = Word (*)(WordAt<places>..., double, double, double, double, double, double);

  template <std::size_t number>
  static Word enter(WordAt<places>... words, double a, double b, double c, double d, double e, double f) {
    Call call{nullptr, __builtin_return_address(0), {words...}, {a, b, c, d, e, f}};
    return handle(number, call);
  }
  template <std::size_t... numbers> static constexpr auto entries(std::index_sequence<numbers...>) {
    return std::array<Function, capacity>{enter<numbers>...};
  }
};

constexpr auto entries = Signature<Places>::entries(std::make_index_sequence<capacity>());

} // namespace

Word Call::make() const {
  return std::apply(reinterpret_cast<Signature<Places>::Function>(function), std::tuple_cat(words, reals));
}

void *relay(void *function, std::function<Word(Call &)> handler) {
  if (used == capacity) return nullptr;
  relays[used] = new Relay{function, std::move(handler)};
  return reinterpret_cast<void *>(entries[used++]);
}

void follow(Redirections &redirections, const char *name, std::function<Word(Call &)> handler, bool own_calls) {
  void *const function = redirections.count(name) ? nullptr : definitionOf(name);
  if (void *const entry = function ? relay(function, std::move(handler)) : nullptr)
    redirections[name] = {function, entry, own_calls};
}

} // namespace tsswept
