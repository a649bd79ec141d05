/* Stands between the library and the calls that change files, to show what a kill or a full disk does at each. */
#ifndef OUTPUT_FAULTS_H
#define OUTPUT_FAULTS_H

#include <petscts.h>

/* Follows these options until EndFaults(), at the steps from -faults_from to -faults_to of the TS that `ts` points to:
   -snapshots <folder>  copies the folder to <folder>_<n> before change number n, which is what a kill there leaves.
   -disk_full <n>       lets write number n and all later ones fail, after the first has written half of its bytes. */
PetscErrorCode BeginFaults(const TS *ts);
void EndFaults(void);

#endif
