// No PETSc header here: they turn the names of MPI's functions into macros.
#include "stepping/traffic.hpp"

#include <mpi.h>

#include <map>

namespace {

thread_local harness::Traffic traffic; // The guard would look into changes of a static variable.
std::map<MPI_Request, std::int64_t> persistentSends;

std::int64_t bytesOf(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  return std::int64_t{count} * size;
}

void countMessage(std::int64_t bytes) {
  traffic.messages++;
  traffic.bytes += bytes;
}

void countStart(MPI_Request request) {
  const auto send = persistentSends.find(request);
  if (send != persistentSends.end()) countMessage(send->second);
}

} // namespace

harness::Traffic harness::trafficSoFar() { return traffic; }

int MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm) {
  countMessage(bytesOf(count, datatype));
  return PMPI_Send(buf, count, datatype, dest, tag, comm);
}

int MPI_Isend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
              MPI_Request *request) {
  countMessage(bytesOf(count, datatype));
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

int MPI_Send_init(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
                  MPI_Request *request) {
  const int code = PMPI_Send_init(buf, count, datatype, dest, tag, comm, request);
  persistentSends[*request] = bytesOf(count, datatype);
  return code;
}

int MPI_Request_free(MPI_Request *request) {
  persistentSends.erase(*request);
  return PMPI_Request_free(request);
}

int MPI_Start(MPI_Request *request) {
  countStart(*request);
  return PMPI_Start(request);
}

int MPI_Startall(int count, MPI_Request array_of_requests[]) {
  for (int i = 0; i < count; i++) countStart(array_of_requests[i]);
  return PMPI_Startall(count, array_of_requests);
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm) {
  traffic.collectives++;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

int MPI_Iallreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm,
                   MPI_Request *request) {
  traffic.collectives++;
  return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm) {
  traffic.collectives++;
  return PMPI_Bcast(buffer, count, datatype, root, comm);
}

int MPI_Barrier(MPI_Comm comm) {
  traffic.collectives++;
  return PMPI_Barrier(comm);
}
