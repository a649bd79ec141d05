/* What latency.c tells the recorder, which finds it by its name in the runs that have it. */
#pragma once

typedef struct {
  long waits;     /* that the latency has made longer, so far */
  double seconds; /* that it would have added, where they are only added up */
} TryDelays;

TryDelays TryGetDelays(void);
