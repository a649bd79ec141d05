# tsswept-try: a Python script, and the libraries through which it watches a program.
add_library(tsswept_preload MODULE preload.c)
target_link_libraries(tsswept_preload PRIVATE ${CMAKE_DL_LIBS})
# TSStep() in preload.c must end in a jump, whatever the build type. A program's exceptions pass through the file.
target_compile_options(tsswept_preload PRIVATE -O2 -foptimize-sibling-calls -funwind-tables)

add_library(tsswept_latency MODULE latency.c)
target_link_libraries(tsswept_latency PRIVATE tsswept::petsc)
target_link_options(tsswept_latency PRIVATE LINKER:--as-needed) # It wants only the MPI that PETSc has.
set_target_properties(tsswept_latency PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

add_library(tsswept_recorder MODULE disturbance.cpp hooks.cpp magnitudes.cpp plan.cpp record.cpp replay.cpp
                                    stepper.cpp)
target_link_libraries(tsswept_recorder PRIVATE tsswept::tsswept ${CMAKE_DL_LIBS})
set_target_properties(tsswept_recorder PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

set(package tsswept/tsswept_try)
tsswept_add_python_package(tsswept_recorder ${CMAKE_CURRENT_SOURCE_DIR}/tsswept_try ${package})
set_target_properties(tsswept_preload tsswept_latency
                      PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/${package})
install(TARGETS tsswept_preload tsswept_latency LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/${package})

set(bin_to_lib ../lib)
configure_file(tsswept-try.in ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/tsswept-try @ONLY)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
configure_file(tsswept-try.in installed/tsswept-try @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/tsswept-try TYPE BIN)

add_custom_target(tsswept_try DEPENDS tsswept_preload tsswept_latency tsswept_recorder)
