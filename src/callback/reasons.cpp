#include "callback/reasons.hpp"

#include <algorithm>

namespace tsswept {
namespace {

/// In a cause, @ stands for the subject.
struct Words {
  const char *cause, *remedy;
  const char *unnamed = ""; ///< This stands in if the finding has no subject.
};

Words wordsFor(Fault fault) {
  switch (fault) {
  case Fault::NoDM: return {"neither the TS nor its solution has a DMDA", "Give one to TSSetDM()"};
  case Fault::NotDMDA:
    return {"the DM is not a DMDA, or the solution is not one of its global Vecs",
            "Give TSSetDM() the solution's DMDA"};
  case Fault::UnusualDMDA:
    return {"the DMDA has a section, offsets, global-to-local hooks or an empty block", "Use a plain DMDA"};
  case Fault::Twist:
    return {"the DMDA has the boundary type DM_BOUNDARY_TWIST", "Use none, ghosted, mirror or periodic boundaries"};
  case Fault::VecType:
    return {"the solution or a coefficient is not a standard Vec in main memory", "Use -dm_vec_type standard"};
  case Fault::Matrix: return {"the right-hand side is given as a matrix", "Apply the stencil in a function instead"};
  case Fault::Unwatchable:
    return {"this system does not let the library watch the right-hand side's calls of MPI",
            "If it makes none, use -ts_swept_check none"};
  case Fault::TooNarrow:
    return {"the blocks are too narrow for a right-hand side that reaches @ points in all its passes",
            "Use fewer ranks or a larger grid"};
  case Fault::Inexact:
    return {"-ts_swept_check always cannot prove a right-hand side that exchanges more than once",
            "Leave the option out"};
  case Fault::SetsUpOnBox:
    return {"the right-hand side has filled @ once and for all, in a call that was on a box",
            "Fill it before the solve or in a pre-step hook, or use -ts_swept_schedule classic", "a Vec"};
  case Fault::SetsUpSolver:
    return {"the right-hand side builds a parallel matrix or sets a solver up, which a call on a box cannot complete",
            "Do that before the solve or in a pre-step hook, or use -ts_swept_schedule classic"};
  case Fault::SetsUpPlainData:
    return {"the right-hand side has set a latch, or data of its own at their first use, in a call on a box",
            "Do that before the solve or in a pre-step hook, and open Vecs anew in every call; or use "
            "-ts_swept_schedule classic"};
  case Fault::CutShort:
    return {"a call of the right-hand side has taken so long that it was ended, in the midst of work that it does only "
            "once",
            "Raise -ts_swept_timeout, or use -ts_swept_schedule classic"};
  case Fault::Drifts:
    return {"each call of the right-hand side changes what the next one gives, as with a running mean or random "
            "numbers, and there have been extra calls",
            "Let a pre-step hook renew that, once per step, or use -ts_swept_schedule classic"};
  case Fault::LosesHistory:
    return {"the right-hand side keeps something over its calls, such as a list, a map or a sum, and what the calls on "
            "boxes have added cannot be taken back",
            "Keep that in a monitor, which sees each step once, or use -ts_swept_schedule classic. If nothing reads "
            "it, use "
            "-ts_swept_pure"};
  case Fault::CountsCalls:
    return {"a counter or a latch decides when the right-hand side calls @, and the calls on boxes have moved it",
            "Make that call in a monitor, at most once per step, or use -ts_swept_schedule classic"};
  case Fault::FillsNowAndThen:
    return {"the right-hand side fills @ only when the time has changed, which would leave out all boxes but one",
            "Fill it in every call", "a Vec"};
  case Fault::ChangesTS:
    return {"the right-hand side changes the time step, a limit or the converged reason of the TS",
            "Do that in TSSetPreStep() or a monitor, once per step. For a CFL limit, -ts_swept_cfl is faster"};
  case Fault::ChangesState:
    return {"the right-hand side writes to its input Vec U",
            "Change the local copy. TSSetPostStep() would do it once per step, which is another scheme"};
  case Fault::ReadsSolution:
    return {"the right-hand side reads the TS's solution or stages, and not just its argument U",
            "Compute what it needs of them in TSSetPreStep(), which holds it over the step"};
  case Fault::UsesReduction:
    return {"the right-hand side communicates, in the collective @, and uses the result for F, for output or for a "
            "number that it keeps up",
            "Move that to TSSetPreStep() or a monitor, which do it once per step"};
  case Fault::LimitDiffers:
    return {"the least limit that the right-hand side gives to TSSetCFLTimeLocal() on boxes is not that of the blocks",
            "Take the limit over the points within the corners of each call, and start afresh in each"};
  case Fault::Unimitated:
    return {"the right-hand side calls @, which needs the whole Vec or the rank's own block",
            "Move a reduction or output to a monitor, which makes it once per step; find points by the DMDA's corners, "
            "and values through arrays; set the rest up before the solve"};
  case Fault::OtherGrid:
    return {"the right-hand side works on @, whose points or ownership ranges are not the solution's",
            "Create it with DMDACreateCompatibleDMDA()"};
  case Fault::OtherWalls:
    return {"the right-hand side reads beyond the edge of @, which has other boundary types than the solution's DMDA",
            "Give it the same types, and find the edge by the grid index"};
  case Fault::Collective:
    return {"the right-hand side communicates, in the collective @",
            "Move that to TSSetPreStep() or a monitor, which do it once per step"};
  case Fault::OwnExchange:
    return {"the right-hand side communicates or reaches other points by its own means, as a VecScatter, a matrix, a "
            "solver or synchronised output does, through @",
            "Get ghost values from DMGlobalToLocal(), apply a stencil rather than a Mat, and move output to a monitor, "
            "which writes once per step"};
  case Fault::ForeignScatter:
    return {"the right-hand side scatters @ in a way that a box cannot offer",
            "Use the DMDA's own Vecs, and INSERT_VALUES into local ones", "a Vec"};
  case Fault::NewCoordinates:
    return {"the right-hand side asks for coordinates that the DMDA does not have", "Set them before the solve"};
  case Fault::KeepsVec:
    return {"the right-hand side creates @ in mid-run and keeps it, and the boxes of some ranks have not got that far",
            "Create it before the solve, or use -ts_swept_schedule classic", "a Vec"};
  case Fault::NewVec:
    return {"the right-hand side uses @ on some ranks only, and the others cannot tell which of theirs that is",
            "Register it with TSSweptAddCoefficient()", "a Vec"};
  case Fault::Remembers:
    return {"the right-hand side remembers its earlier calls, as with a latch, a cursor into a table, random numbers "
            "or a Vec that it overwrites only at times, and a sweep goes back in time",
            "Look the time up afresh and write such a Vec in each call, or use -ts_swept_schedule classic"};
  case Fault::FailsAtHome:
    return {"the right-hand side fails when its Vecs are replaced by sequential ones (@)",
            "Let it use the DMDA's corners and the Vecs' arrays, and nothing of their parallel layout"};
  case Fault::Unwritten:
    return {"the right-hand side leaves part of F unwritten, or adds to it",
            "Set every value, or begin with VecZeroEntries()"};
  case Fault::CachedBounds:
    return {"the right-hand side uses loop bounds cached at set-up", "Call DMDAGetCorners() in every call"};
  case Fault::OverrunsArray:
    return {"the right-hand side would write beyond an array of its own on other ranks' points, as it does with work "
            "space that has the bounds of its rank's block",
            "Index such an array from the corners of each call, or take a Vec from DMGetLocalVector()"};
  case Fault::Unrepeatable:
    return {"the right-hand side gives other values when the same call is repeated",
            "Compute F from its arguments, and let a pre-step hook renew what is random or lagged, once per step"};
  case Fault::KeptWorkSpace:
    return {
        "the right-hand side relies on values that earlier calls have left in a Vec, or on a pointer into a work Vec",
        "Open its Vecs in every call, go by the DMDA's corners, and set all values that it reads, at the walls too"};
  case Fault::AcrossSeam:
    return {"the right-hand side has several passes, and gives other values on boxes, as it does if it computes "
            "something from the grid index that lacks the grid's period",
            "Take the index modulo the grid's size"};
  case Fault::FailsOnBox:
    return {"the right-hand side fails on a box of other points than its rank's own block (@)",
            "Take the bounds from the DMDA in every call, and keep data in its Vecs rather than in arrays that are "
            "sized for the rank; docs/callbacks.md has examples"};
  case Fault::Crashes:
    return {"the right-hand side leaves its arrays on a box, as it does with bounds or a pointer kept from set-up",
            "Get the corners and open the Vecs in every call"};
  case Fault::BlockWide:
    return {"F depends on the whole of the rank's block, as it does through a maximum, a sum or a probe, or through an "
            "array kept from set-up",
            "Compute such a number in TSSetPreStep(), which holds it over the step; open Vecs in every call"};
  case Fault::Recurrence:
    return {"F depends on points beyond the stencil along a grid line, as in a compact scheme or a sweep in place",
            "Use an explicit stencil within the DMDA's width, which is another scheme"};
  case Fault::BlockArray:
    return {"F depends on where the box lies, as it does with a plain array of the rank's block, or a test or a "
            "maximum over all of it",
            "Keep the data in a Vec of the DMDA, and open that in every call; take a maximum in TSSetPreStep(), which "
            "holds it over the step"};
  case Fault::Differs:
    return {"F at a point depends on which rank computes it, as it does with data or an owner found at set-up",
            "Decide by the corners of each call, and keep data of the block in a Vec that each call opens"};
  case Fault::KeepsHistory:
    return {
        "the right-hand side keeps something over its calls, such as a sum, a count of events, a time of arrival or a "
        "trace, which boxes would falsify",
        "Keep it in a monitor, which sees each step once. If nothing reads it, use -ts_swept_pure"};
  case Fault::KeepsVecHistory:
    return {
        "the right-hand side keeps something over its calls in @, such as a sum, a maximum or a flag at each point, "
        "which boxes would falsify",
        "Write all of it in every call, or keep it in a monitor, which sees each step once. If nothing reads it, use "
        "-ts_swept_pure",
        "a Vec"};
  default: // The others are needs that are always met.
    return {"the boxes cannot be fitted to the right-hand side", "Use -ts_swept_schedule classic"};
  }
}

bool hasPlace(Fault fault) {
  return fault > Fault::Inexact && fault != Fault::Remembers && fault != Fault::SetsUpPlainData &&
         fault != Fault::Drifts && fault != Fault::KeepsVec && fault != Fault::LimitDiffers;
}

bool namesVec(Fault fault) {
  return fault == Fault::SetsUpOnBox || fault == Fault::FillsNowAndThen || fault == Fault::ForeignScatter ||
         fault == Fault::KeepsVec || fault == Fault::NewVec || fault == Fault::KeepsVecHistory;
}

/// Repeats `each` for the grid's directions, with their letters in place of @, and `otherwise` for those that it lacks.
std::string listOf(const std::string &each, int dimension, const char *otherwise = nullptr) {
  std::string list;
  for (int d = 0; d < (otherwise ? directions : dimension); d++) {
    std::string item = d < dimension ? each : otherwise;
    std::replace(item.begin(), item.end(), '@', "xyz"[d]);
    list += (d > 0 ? ", " : "") + item;
  }
  return list;
}

std::string linesForBounds(int dimension) {
  const auto corners = [&](const char *first, const char *count, const char *none) {
    return "DMDAGetCorners(da, " + listOf(first, dimension, none) + ", " + listOf(count, dimension, none);
  };
  const std::string names = listOf("@s", dimension) + ", " + listOf("@m", dimension);
  const std::string lead = "\n  To take the bounds from each call, paste this at the top of the right-hand side";
  const std::string loop = lead + ", and loop over the xm points from xs on:\n    ";
  switch (dialect) {
  case Dialect::LocalFunction:
    return loop + "const PetscInt " + listOf("@s = info->@s", dimension) + ", " + listOf("@m = info->@m", dimension) +
           ";";
  case Dialect::Fortran:
    return loop + "DM da\n    PetscInt " + names + "\n    PetscCall(TSGetDM(ts, da, ierr))\n    PetscCall(" +
           corners("@s", "@m", "PETSC_NULL_INTEGER") + ", ierr))";
  case Dialect::Python:
    return lead + ", and loop over range(xs, xe):\n    [" + listOf("(@s, @e)", dimension) +
           "] = ts.getDM().getRanges()";
  default:
    return loop + "DM da;\n    PetscInt " + names + ";\n    PetscCall(TSGetDM(ts, &da));\n    PetscCall(" +
           corners("&@s", "&@m", "NULL") + "));";
  }
}

} // namespace

std::string explain(const Finding &finding, int dimension) {
  if (!finding) return "";
  const Words words = wordsFor(finding.fault);
  std::string text = words.cause, subject = finding.subject.data();
  subject.erase(subject.find_last_not_of(" \n") + 1);
  if (subject.empty()) subject = words.unnamed;
  else if (namesVec(finding.fault) && subject.find("DMDAGetArray") == std::string::npos)
    subject = "the Vec \"" + subject + '"';
  if (const std::size_t place = text.find('@'); place != std::string::npos) text.replace(place, 1, subject);

  if (hasPlace(finding.fault))
    text += "; seen in step " + std::to_string(finding.step) + " on rank " + std::to_string(finding.rank);
  if (finding.component >= 0) {
    for (int d = 0; d < dimension; d++) text += (d == 0 ? ", at point (" : ", ") + std::to_string(finding.point[d]);
    text += "), component " + std::to_string(finding.component);
  }
  const Fault fault = finding.fault;
  const bool may_be_bounds = fault == Fault::CachedBounds || fault == Fault::FailsOnBox || fault == Fault::Crashes;
  return text + ". " + words.remedy + (may_be_bounds && dimension > 0 ? linesForBounds(dimension) : "");
}

PetscErrorCode giveUp(MPI_Comm comm, const Finding &finding, int dimension, const char *more) {
  SETERRQ(comm, PETSC_ERR_SUP, "TSSWEPT cannot give the right answer%s: %s", more, explain(finding, dimension).c_str());
}

} // namespace tsswept
