/* Adds TSSWEPT_TRY_LATENCY seconds to the way of every message. It stands in front of MPI, through LD_PRELOAD.

   A message that a rank has had to wait for comes that much later. One that is there already is taken to have left when
   the rank sent its own, so work in between hides the latency. A collective costs a tree of messages.

   A sweep is really delayed, since its ranks may take turns, and it must tune itself to the latency. The program's own
   stepper would then take long, and its ranks wait alike. So unless TSSWEPT_TRY_HOLDS is set, the delays are only added
   up. */
#include "latency.h"

#include <mpi.h>
#include <stdlib.h>

static TryDelays delays;
static double latency, sentAt;
static int holds;

__attribute__((constructor)) static void ReadSettings(void) {
  const char *seconds = getenv("TSSWEPT_TRY_LATENCY"), *hold = getenv("TSSWEPT_TRY_HOLDS");
  latency = seconds ? strtod(seconds, NULL) : 0;
  holds = hold && *hold;
}

TryDelays TryGetDelays(void) { return delays; }

static double Now(void) { return PMPI_Wtime() + delays.seconds; }

static void ArriveFrom(double departure) {
  const double left = departure + latency - Now();
  if (left <= 0) return;
  delays.waits++;
  if (!holds) delays.seconds += left;
  while (holds && Now() < departure + latency) continue;
}

static int Sent(int error) {
  sentAt = Now();
  return error;
}

static int Waited(double since, int error) {
  const double now = Now();
  ArriveFrom(holds && now - since > 2e-6 + latency / 10 ? now : sentAt);
  return error;
}

static void Meet(MPI_Comm comm) {
  int ranks = 1;
  PMPI_Comm_size(comm, &ranks);
  for (int reached = 1; reached < ranks; reached *= 2) ArriveFrom(Now());
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request) {
  return Sent(PMPI_Isend(data, count, type, to, tag, comm, request));
}

#if MPI_VERSION >= 4 && defined(MPICH_VERSION)
int MPI_Isend_c(const void *data, MPI_Count count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                MPI_Request *request) {
  return Sent(PMPI_Isend_c(data, count, type, to, tag, comm, request));
}

int MPI_Allreduce_c(const void *in, void *out, MPI_Count count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  Meet(comm);
  return PMPI_Allreduce_c(in, out, count, type, op, comm);
}
#endif

int MPI_Start(MPI_Request *request) { return Sent(PMPI_Start(request)); }

int MPI_Startall(int count, MPI_Request requests[]) { return Sent(PMPI_Startall(count, requests)); }

int MPI_Iallreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                   MPI_Request *request) {
  return Sent(PMPI_Iallreduce(in, out, count, type, op, comm, request));
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
  const double since = Now();
  return Waited(since, PMPI_Wait(request, status));
}

int MPI_Waitall(int count, MPI_Request requests[], MPI_Status *statuses) {
  const double since = Now();
  return Waited(since, PMPI_Waitall(count, requests, statuses));
}

int MPI_Waitany(int count, MPI_Request requests[], int *index, MPI_Status *status) {
  const double since = Now();
  return Waited(since, PMPI_Waitany(count, requests, index, status));
}

int MPI_Test(MPI_Request *request, int *done, MPI_Status *status) {
  const int error = PMPI_Test(request, done, status);
  if (*done) ArriveFrom(sentAt);
  return error;
}

int MPI_Sendrecv(const void *out, int outCount, MPI_Datatype outType, int to, int outTag, void *in, int inCount,
                 MPI_Datatype inType, int from, int inTag, MPI_Comm comm, MPI_Status *status) {
  ArriveFrom(Now());
  return PMPI_Sendrecv(out, outCount, outType, to, outTag, in, inCount, inType, from, inTag, comm, status);
}

int MPI_Barrier(MPI_Comm comm) {
  Meet(comm);
  return PMPI_Barrier(comm);
}

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  Meet(comm);
  return PMPI_Bcast(data, count, type, root, comm);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  Meet(comm);
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Allgather(const void *in, int inCount, MPI_Datatype inType, void *out, int outCount, MPI_Datatype outType,
                  MPI_Comm comm) {
  Meet(comm);
  return PMPI_Allgather(in, inCount, inType, out, outCount, outType, comm);
}
