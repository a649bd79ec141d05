#include "callback/lasting_results.hpp"

#include "callback/mask.hpp"
#include "callback/petsc_calls.hpp"
#include "callback/trial.hpp"
#include "petsc/stand_in.hpp"
#include "system/patterns.hpp"

#include <algorithm>
#include <dlfcn.h>
#include <map>
#include <mutex>
#include <unwind.h>

namespace tsswept {
namespace {

/// A failure would leave the Vec locked, so the norm is taken and then forgotten. One that is `split` may only fetch
/// what an earlier call has reduced.
template <bool split> Call::Word takeNorm(Call &call) {
  Trial *const trial = Trial::underway();
  if (!trial) return call.make();
  const Vec vec = call.argument<Vec>(0);
  if (Mask::shapes(vec)) return makePetscCall(split ? "VecNormEnd" : "VecNorm", call);
  const int before = split ? 0 : trial->messages.held_back;
  const bool outer = std::exchange(trial->messages.inside_followed_norm, true);
  const Call::Word error = call.make();
  trial->messages.inside_followed_norm = outer;
  if (trial->messages.held_back == before) return error;
  touch(vec);
  return isPetscs(call.caller) || trial->refuse({}) ? error : Call::Word{PETSC_ERR_SUP};
}

enum class Frame { Other, Operation, SetUp, Norm, Solver, Step };

/// This goes by PETSc's rules for names.
Frame kindOf(const void *function) {
  Dl_info symbol{};
  if (!dladdr(function, &symbol) || !symbol.dli_sname || !isPetscs(function)) return Frame::Other;
  const std::string_view name = symbol.dli_sname;
  if (name.find("SetUp") != name.npos || name.find("Create") != name.npos) return Frame::SetUp;
  for (const char *family : {"Mat", "KSP", "PC", "SNES"})
    if (name.rfind(family, 0) == 0) return Frame::Solver;
  if (name == "VecNorm" || name == "VecNormEnd") return Frame::Norm;
  if (name == "TSStep") return Frame::Step;
  return matches(symbol.dli_sname, {"MPIU_*", "PetscGlobal*", "TSComputeRHS*"}) ? Frame::Other : Frame::Operation;
}

Frame rememberedKindOf(const void *function) {
  static std::map<const void *, Frame> known;
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  const auto [entry, is_new] = known.try_emplace(function);
  if (is_new) entry->second = kindOf(function);
  return entry->second;
}

} // namespace

/// PETSc may be built as one library for each of its packages.
bool isPetscs(const void *function) {
  const LoadedObject object = LoadedObject::holding(function);
  const auto packages = {"PetscInitialize", "VecCreate",  "MatCreate", "DMCreate",
                         "KSPCreate",       "SNESCreate", "TSCreate"};
  return std::any_of(packages.begin(), packages.end(), [&](const char *name) { return object.definitionOf(name); });
}

void followNorms(Redirections &redirections) {
  follow(redirections, "VecNorm", takeNorm<false>, true);
  follow(redirections, "VecNormEnd", takeNorm<true>, true);
}

/// A norm is not followed if PETSc calls it itself, and has been linked to do so directly.
Keeping whatPetscKeeps() {
  Keeping keeping = Keeping::NotItsCall;
  _Unwind_Backtrace(
      [](_Unwind_Context *frame, void *answer) {
        const Frame kind = rememberedKindOf(reinterpret_cast<const void *>(_Unwind_GetRegionStart(frame)));
        Keeping &kept = *static_cast<Keeping *>(answer);
        if (kind != Frame::Other && kind != Frame::Step) kept = std::max(kept, Keeping::Nothing);
        if (kind == Frame::SetUp || (kind == Frame::Norm && !Trial::underway()->messages.inside_followed_norm))
          kept = std::max(kept, Keeping::Result);
        if (kind == Frame::Solver && kept == Keeping::Result) kept = Keeping::PartOfASolver;
        return kind == Frame::Step ? _URC_END_OF_STACK : _URC_NO_REASON;
      },
      &keeping);
  return keeping;
}

} // namespace tsswept
