add_executable(test_stepping advice.cpp blow_up.cpp cfl.cpp changes.cpp grids.cpp handover.cpp interface.cpp
                             meddling.cpp methods.cpp observers.cpp plain.cpp race.cpp traffic.cpp)
target_link_libraries(test_stepping PRIVATE test_support)
tsswept_precompile(test_stepping)
set_source_files_properties(traffic.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON) # It defines what PETSc makes macros of.

function(add_stepping_test name ranks cases)
  tsswept_add_mpi_test(stepping.${name} ${ranks} $<TARGET_FILE:test_stepping> -cases ${cases} ${ARGN})
endfunction()

# What depends on the process grid runs on every rank count, the time loop on a few.
set(geometry grids,bits,counts,order)
set(time_loop methods,control,plain,time,changes,monitors,hooks,advice,loops,again,interface,refusals,handover,faults)
add_stepping_test(1 1 ${geometry},walls,large,${time_loop})
add_stepping_test(2 2 ${geometry},walls,large,${time_loop})
add_stepping_test(3 3 ${geometry},walls)
foreach(ranks 1 2 4)
  add_stepping_test(race.${ranks} ${ranks} race)
  add_stepping_test(cfl.${ranks} ${ranks} cfl)
endforeach()
add_stepping_test(4 4 ${geometry},walls,${time_loop})
add_stepping_test(6 6 ${geometry})
add_stepping_test(7 7 grids.random,grids.every,counts.follow)
add_stepping_test(8 8 grids.random,grids.three,counts)
add_stepping_test(9 9 ${geometry},walls,monitors.see,control.isOn,hooks.events,loops.pay)
add_stepping_test(12 12 grids.three)
tsswept_label_long(stepping.4 stepping.cfl.4 stepping.6 stepping.7 stepping.9)

add_stepping_test(callback_error 4 fatal)
set_tests_properties(stepping.callback_error PROPERTIES TIMEOUT 60 PASS_REGULAR_EXPRESSION
                     "the pressure is negative.*failsOnOneRank.*TSStep.*TSSolve")

add_stepping_test(help_log_and_citations 2 command -ts_type swept -ts_rk_type 4 -help -log_view -citations)
set(expected -ts_swept_schedule "0 cases failed" "Alhubail" "\nTSSwept[A-Za-z]* +[1-9]")
list(JOIN expected ".*" expected)
set_tests_properties(stepping.help_log_and_citations PROPERTIES PASS_REGULAR_EXPRESSION "${expected}")
