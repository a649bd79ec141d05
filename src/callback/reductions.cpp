#include "callback/reductions.hpp"

#include "callback/lasting_results.hpp"
#include "petsc/stand_in.hpp"
#include "system/patterns.hpp"

#include <cmath>
#include <cstring>

namespace tsswept {
namespace {

enum class Datatype { Double, Float, Integer, Logical, Other };

/// A pair for MPI_MAXLOC counts as its first member.
Datatype kindOf(MPI_Datatype type) {
  const auto among = [&](std::initializer_list<MPI_Datatype> types) {
    return std::find(types.begin(), types.end(), type) != types.end();
  };
  if (among({MPI_DOUBLE, MPI_DOUBLE_PRECISION, MPI_REAL8, MPI_DOUBLE_INT, MPI_2DOUBLE_PRECISION}))
    return Datatype::Double;
  if (among({MPI_FLOAT, MPI_REAL, MPI_FLOAT_INT})) return Datatype::Float;
  if (among({MPI_C_BOOL, MPI_LOGICAL})) return Datatype::Logical;
  const bool whole = among({MPI_INT, MPI_UNSIGNED, MPI_LONG, MPI_UNSIGNED_LONG, MPI_LONG_LONG, MPI_INT32_T, MPI_INT64_T,
                            MPI_INTEGER, MPI_INTEGER8});
  return whole ? Datatype::Integer : Datatype::Other;
}

MPI_Aint extentOf(MPI_Datatype type) {
  MPI_Aint least = 0, extent = 0;
  PMPI_Type_get_extent(type, &least, &extent);
  return extent;
}

/// The offsets differ by `place`, or the range from a minimum to a maximum would stay small.
template <class Number> void falsify(void *number, const Reductions::Invention &invention, int place) {
  Number &value = *static_cast<Number *>(number);
  const double invented = invention.factor * static_cast<double>(value) + invention.offset * place;
  if constexpr (std::is_floating_point_v<Number>) value = static_cast<Number>(invented);
  else value = static_cast<Number>(std::clamp(invention.factor > 1 ? std::ceil(invented) : invented, 0.0, 1e9));
}

} // namespace

bool isReduction(const std::string &name) {
  return matches(name, {"MPI_Allreduce()", "MPI_Reduce()", "MPI_Bcast()", "VecNorm()", "VecMax()*", "VecMin()",
                        "VecSum()", "VecMean()", "VecDot()", "Vec[TM]Dot()", "VecMaxPointwiseDivide()",
                        "VecStrideNorm*", "VecStrideM[ai][xn]*", "VecStrideSum*"});
}

bool Reductions::spansTheGrid(MPI_Comm comm) {
  int likeness = MPI_IDENT;
  if (comm != _known_comm) PMPI_Comm_compare(comm, _comm, &likeness);
  if (likeness != MPI_UNEQUAL) _known_comm = comm;
  return likeness != MPI_UNEQUAL;
}

/// PETSc may keep what it reduces for an object, but its wrappers only pass the program's call on.
bool Reductions::isTheProgramsOwn(const void *caller) {
  if (caller != _known_caller && !isPetscs(caller)) _known_caller = caller;
  return caller == _known_caller || whatPetscKeeps() == Keeping::NotItsCall;
}

std::optional<Call::Word> Reductions::answer(const MpiRule &rule, Call &call) {
  const bool spreads = rule.name == "MPI_Bcast()", has_root = spreads || rule.name == "MPI_Reduce()";
  if (!has_root && rule.name != "MPI_Allreduce()") return {};
  // After what is sent come the result, its count and its type.
  const int result = spreads ? 0 : 1, root = rule.comm - 1;
  const auto type = call.argument<MPI_Datatype>(result + 2);
  const auto comm = call.argument<MPI_Comm>(rule.comm);
  if (!admitsAnother() || kindOf(type) == Datatype::Other) return {};
  if (!isCommunicatorOfBoxes(comm) && !(spansTheGrid(comm) && isTheProgramsOwn(call.caller))) return {};

  _made++;
  int rank = 0;
  if (has_root) PMPI_Comm_rank(comm, &rank);
  if (has_root && (rank == call.argument<int>(root)) == spreads) return MPI_SUCCESS; // This rank gets nothing.
  if (has_root) call.setArgument(root, 0);
  call.setArgument(rule.comm, MPI_COMM_SELF);
  auto *const numbers = call.argument<void *>(result);
  const auto count = call.argument<int>(result + 1);
  if (spreads) std::memset(numbers, 0, count * extentOf(type));
  const Call::Word error = call.make();
  invent(numbers, count, type);
  return error;
}

void Reductions::noteResult(PetscReal &result) {
  _made++;
  falsify<PetscReal>(&result, invention, _made);
}

void Reductions::invent(void *numbers, int count, MPI_Datatype type) const {
  if (invention.factor == 1) return;
  const Datatype kind = kindOf(type);
  // A debug PETSc compares the place of each call in the source in this way.
  if (PetscDefined(USE_DEBUG) && kind == Datatype::Integer && count == 6) return;
  const MPI_Aint extent = extentOf(type);
  for (int n = 0; n < count; n++) {
    auto *const number = static_cast<unsigned char *>(numbers) + n * extent;
    if (kind == Datatype::Double) falsify<double>(number, invention, _made + n);
    else if (kind == Datatype::Float) falsify<float>(number, invention, _made + n);
    else if (kind == Datatype::Logical) *number = invention.factor > 1;
    else if (extent == sizeof(std::int32_t)) falsify<std::int32_t>(number, invention, _made + n);
    else falsify<std::int64_t>(number, invention, _made + n);
  }
}

} // namespace tsswept
