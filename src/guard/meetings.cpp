#include "guard/meetings.hpp"

namespace tsswept {

PetscErrorCode Meetings::hold(std::int64_t occasion, Presence presence, bool &news, bool &met) {
  Engine &engine = _workspace.engine();
  met = true;
  if (engine.partition().splitDirections() == 0) return PETSC_SUCCESS;
  if (!_node) PetscCall(_node.emplace().connect(engine.comm()));
  if (_node->connected()) return _node->any(news);
  if (presence == Presence::AllCome) {
    std::vector<std::uint64_t> anywhere{news};
    PetscCall(engine.reduce(anywhere, MPI_MAX));
    news = anywhere[0];
    return PETSC_SUCCESS;
  }
  met = false;
  if (presence == Presence::Away) return PETSC_SUCCESS;
  engine.work.reductions++;
  return _rendezvous.call(occasion, _timeout > 0 && presence == Presence::WaitsLonger ? _timeout + 3 : _timeout, news,
                          met);
}

PetscErrorCode Meetings::settle() {
  _have_failed = true;
  return _rendezvous.settle();
}

} // namespace tsswept
