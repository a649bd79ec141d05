#include "equation/fault.hpp"

namespace tsswept {

const char *explain(Fault fault) {
  switch (fault) {
  case Fault::NotDMDA:
    return "the DM is not a DMDA, or the solution is not one of its global Vecs. Give TSSetDM() the solution's DMDA";
  case Fault::UnusualDMDA:
    return "the DMDA has a section, offsets, global-to-local hooks or an empty block. Use a plain DMDA";
  case Fault::Twist:
    return "the DMDA has the boundary type DM_BOUNDARY_TWIST. Use none, ghosted, mirror or periodic boundaries";
  case Fault::VecType:
    return "the solution or a coefficient is not a standard Vec in main memory. Use -dm_vec_type standard";
  case Fault::Matrix: return "the right-hand side is given as a matrix. Apply the stencil in a function instead";
  case Fault::AddValues:
    return "the local function uses ADD_VALUES. Compute each point's whole value, with INSERT_VALUES";
  case Fault::Remembers:
    return "the right-hand side remembers the times at which it was called, and the check has called it at later ones. "
           "Let it "
           "look the time up afresh in each call, or use -ts_type rk";
  case Fault::ChangesTS:
    return "the right-hand side changes the time step or a limit of the TS. Do that in TSSetPreStep() or a monitor";
  case Fault::ChangesState:
    return "the right-hand side writes to its input Vec U. Change the local copy, or use TSSetPostStep()";
  case Fault::SecondExchange:
    return "the right-hand side scatters a Vec other than U, or adds ghost values to their owners. Register a "
           "coefficient with TSSweptAddCoefficient(); replace a second exchange with a wider stencil";
  case Fault::Reduction:
    return "the right-hand side calls a collective Vec operation such as VecNorm() or VecSetValues(). Move a "
           "reduction to TSSetPreStep() or a monitor, and set values through arrays";
  case Fault::Communicates:
    return "the right-hand side communicates by itself, in a collective or an exchange. Move a collective to "
           "TSSetPreStep() or a monitor; register a coefficient with TSSweptAddCoefficient()";
  case Fault::NeedsCoordinates:
    return "the right-hand side reads the DM's coordinates only at times that the check did not try. Get them in "
           "every call";
  case Fault::Unwritten:
    return "the right-hand side leaves part of F unwritten. Set every value, or begin with VecZeroEntries()";
  case Fault::CachedBounds:
    return "the right-hand side uses loop bounds cached at set-up. Call DMDAGetCorners() in every call";
  case Fault::FailsOnBox:
    return "the right-hand side fails on a box, as it does if it opens a coefficient or work Vec of its own block. "
           "Register coefficients with TSSweptAddCoefficient() and take work Vecs from DMGetLocalVector()";
  case Fault::Unrepeatable:
    return "the right-hand side depends on more than t and U, such as earlier calls or kept ghost values. Compute F "
           "from its arguments, and set the ghost values at a wall in every call";
  case Fault::RankData:
    return "the right-hand side gives other values on a box than on its rank's block, as it does with a coefficient "
           "array of that block. Register coefficients with TSSweptAddCoefficient(), and let no value depend on the "
           "rank or on the corners of the block";
  default: return "";
  }
}

} // namespace tsswept
