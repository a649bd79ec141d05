# PETSc's own programs that use a DMDA and run with an explicit method, compiled as they are and without the library.
# The rest of ts/ has an IFunction, needs ADOL-C or TChem, or does not let the command line choose the type
# (tests/ex12.c, and ex9bus.c when it is explicit).
find_path(TSSWEPT_TS_EXAMPLES tutorials/advection-diffusion-reaction/ex5.c NO_DEFAULT_PATH
          PATHS ${PETSC_DIR}/src/ts ${PETSC_PREFIX}/share/petsc/examples/src/ts)
if(NOT TSSWEPT_TS_EXAMPLES)
  tsswept_skip_tests("PETSc's tutorials: they are not installed (Debian has them in libpetsc3.18-dev-examples)")
  return()
endif()

# They are not our code, so our warnings and linters do not apply.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "-O1;-w")
set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# add_tutorial(<name> <sources under ts/ or object libraries>...)
function(add_tutorial name)
  list(TRANSFORM ARGN PREPEND ${TSSWEPT_TS_EXAMPLES}/ REGEX "\\.c$" OUTPUT_VARIABLE sources)
  add_executable(tutorial_${name} ${sources})
  target_link_libraries(tutorial_${name} PRIVATE tsswept::petsc)
endfunction()

# hold_to_petsc(<name> <ranks> <schedule that must run> <PETSc's type> <options>... [AFTER <command>...])
function(hold_to_petsc name ranks schedule type)
  tsswept_add_python_test(tutorials.${name}.${ranks} compare.py $<TARGET_FILE:tutorial_${name}> ${ranks} ${schedule}
                          ${type} ${ARGN})
endfunction()

set(rk4 rk -ts_rk_type 4)
set(reaction tutorials/advection-diffusion-reaction)
add_library(tutorial_reaction OBJECT ${TSSWEPT_TS_EXAMPLES}/${reaction}/reaction_diffusion.c)
target_link_libraries(tutorial_reaction PRIVATE tsswept::petsc)

add_tutorial(gray_scott ${reaction}/ex5.c $<TARGET_OBJECTS:tutorial_reaction>)
hold_to_petsc(gray_scott 9 swept ${rk4} -ts_dt 1 -ts_max_steps 300)

add_tutorial(ex12 tutorials/ex12.c)
add_tutorial(ex13 tutorials/ex13.c)
foreach(ranks 4 9)
  hold_to_petsc(ex12 ${ranks} swept ${rk4} -da_grid_x 31 -da_grid_y 28 -ts_dt 1e-4 -ts_max_steps 40)
  hold_to_petsc(ex13 ${ranks} swept ${rk4} -da_grid_x 31 -da_grid_y 28 -ts_dt 1e-4 -ts_max_steps 40)
endforeach()

add_tutorial(ex7 tutorials/ex7.c)
hold_to_petsc(ex7 4 swept ${rk4} -da_grid_x 21 -da_grid_y 18 -ts_max_steps 30)

add_tutorial(heat tutorials/phasefield/heat.c)
add_tutorial(biharmonic tutorials/phasefield/biharmonic.c)
hold_to_petsc(heat 3 swept ${rk4} -da_grid_x 60 -square_initial -allen-cahn -ts_dt 1e-4 -ts_max_time 0.00405)
# It reads its initial values, which heat writes, in a way that works on one rank only.
hold_to_petsc(biharmonic 1 swept ${rk4} -da_grid_x 60 -cahn-hillard -ts_max_steps 30
              AFTER $<TARGET_FILE:tutorial_heat> -da_grid_x 60 -square_initial -ts_max_steps 2)

# The first two find their walls by their rank, and the others apply a matrix.
add_tutorial(ex2 tutorials/ex2.c)
add_tutorial(ex21 tutorials/ex21.c)
add_tutorial(ex4 tutorials/ex4.c)
add_tutorial(advection ${reaction}/ex3.c)
hold_to_petsc(ex2 3 swept ${rk4} -ts_dt 1e-4 -ts_max_steps 30)
hold_to_petsc(ex21 3 swept ${rk4} -ts_dt 1e-4 -ts_max_steps 30)
hold_to_petsc(ex4 3 classic euler -ts_swept_method euler -ts_max_steps 30)
hold_to_petsc(advection 3 classic ${rk4} -ts_max_steps 30)

add_tutorial(adjoint ${reaction}/ex5adj.c $<TARGET_OBJECTS:tutorial_reaction>)
add_tutorial(adjoint_mf ${reaction}/ex5adj_mf.c $<TARGET_OBJECTS:tutorial_reaction>)
add_tutorial(optimisation ${reaction}/ex5opt_ic.c $<TARGET_OBJECTS:tutorial_reaction>)
foreach(name adjoint adjoint_mf optimisation)
  hold_to_petsc(${name} 2 swept ${rk4} -forwardonly -implicitform 0 -ts_dt 0.5 -ts_max_steps 20)
endforeach()
# With the adjoint solve, whose gradient is the result.
tsswept_add_python_test(tutorials.adjoint_solve.2 test_adjoint.py $<TARGET_FILE:tutorial_adjoint>)

if(PETSC_USE_COMPLEX)
  return()
endif()

add_tutorial(weather tests/ex5.c)
hold_to_petsc(weather 4 swept ${rk4} -ts_max_steps 30 -monitor_interval 10
              AFTER cp ${TSSWEPT_TS_EXAMPLES}/tests/ex5_control.txt .)

# The finite volume codes reduce a CFL number in each call.
add_tutorial(ex9 tutorials/ex9.c)
hold_to_petsc(ex9 3 swept ssp -da_grid_x 100 -initial 2 -physics burgers -limit mc -ts_max_steps 30)
add_library(tutorial_volumes OBJECT ${TSSWEPT_TS_EXAMPLES}/tutorials/multirate/finitevolume1d.c)
target_link_libraries(tutorial_volumes PRIVATE tsswept::petsc)
foreach(number 4 5 6 7 8)
  add_tutorial(multirate${number} tutorials/multirate/ex${number}.c)
  if(NOT number EQUAL 7)
    target_link_libraries(tutorial_multirate${number} PRIVATE tutorial_volumes)
  endif()
  hold_to_petsc(multirate${number} 2 swept ${rk4} -da_grid_x 180 -initial 1 -hratio 2 -ts_dt 0.002 -ts_max_steps 20)
endforeach()
tsswept_add_python_test(tutorials.multirate_method.2 test_multirate.py $<TARGET_FILE:tutorial_multirate5>)

# It saves a trajectory.
add_tutorial(ex50 tutorials/ex50.c)
tsswept_read_petsc_variable(BLASLAPACK_LIB)
target_link_libraries(tutorial_ex50 PRIVATE ${PETSC_CONF_BLASLAPACK_LIB})
hold_to_petsc(ex50 2 classic ${rk4} -ts_dt 1e-3 -ts_max_steps 20 -ts_trajectory_type memory)
