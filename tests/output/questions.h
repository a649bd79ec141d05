/* What a program can hang on its TS and ask of it, as the options choose. The answers go to a file, bit for bit. */
#ifndef OUTPUT_QUESTIONS_H
#define OUTPUT_QUESTIONS_H

#include <petscts.h>

/* This comes before TSSetFromOptions(). The file is null on all ranks but the first. */
PetscErrorCode PrepareQuestions(TS ts, FILE *answers);
PetscErrorCode AskAfterSolve(TS ts, Vec u);

#endif
