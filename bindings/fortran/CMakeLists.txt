add_library(tsswept_fortran SHARED petsctsswept.F90 stubs.c callbacks.cpp)
add_library(tsswept::fortran ALIAS tsswept_fortran)
set(module_dir ${PROJECT_BINARY_DIR}/include)
set_target_properties(tsswept_fortran PROPERTIES EXPORT_NAME fortran Fortran_MODULE_DIRECTORY ${module_dir}
                                                 VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                                                 INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)
target_include_directories(tsswept_fortran PUBLIC $<BUILD_INTERFACE:${module_dir}> PRIVATE ..)
tsswept_add_includes(tsswept_fortran PUBLIC ${mpi_fortran_include_dirs})
target_link_libraries(tsswept_fortran PUBLIC tsswept::tsswept ${mpi_fortran_libraries})

# PETSc's macros make long lines, and a substep must round the same wherever a box ends.
target_compile_options(tsswept_fortran PUBLIC
                       "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-ffree-line-length-none;-ffp-contract=off>")
if(TSSWEPT_WERROR) # Older PETSc names its kinds without iso_c_binding.
  target_compile_options(tsswept_fortran PRIVATE "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-Wall;-Wno-c-binding-type;-Werror>")
endif()

install(TARGETS tsswept_fortran EXPORT tsswept)
install(FILES ${module_dir}/petsctsswept.mod TYPE INCLUDE)
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  set(pc_fortran_flags -ffree-line-length-none)
endif()
tsswept_install_pc(tsswept-fortran.pc.in "${petsc_include_dirs};${mpi_fortran_include_dirs}"
                   "${mpi_fortran_libraries};${petsc_libraries}")
