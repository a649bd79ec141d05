add_executable(test_stabilised accuracy.cpp line.cpp radius.cpp stability.cpp sweeps.cpp time_loop.cpp)
target_link_libraries(test_stabilised PRIVATE test_support)
tsswept_precompile(test_stabilised)

tsswept_add_mpi_test(stabilised.1 1 $<TARGET_FILE:test_stabilised>)
tsswept_add_mpi_test(stabilised.2 2 $<TARGET_FILE:test_stabilised>)
tsswept_add_mpi_test(stabilised.4 4 $<TARGET_FILE:test_stabilised> -cases sweeps,unguarded)
tsswept_label_long(stabilised.4)
