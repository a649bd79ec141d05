# Plain PETSc programs, which meet the library only through -dll_append.
foreach(name heat heat3d)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE tsswept::petsc)
endforeach()
if(NOT PETSC_USE_COMPLEX)
  add_executable(flood flood.c)
  target_link_libraries(flood PRIVATE tsswept::petsc m)
endif()

foreach(source acoustic.c medium.c wave.cpp wave_minimal.cpp euler.cpp lambda_rhs.cpp)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE tsswept::tsswept)
endforeach()

add_executable(acoustic_loop acoustic_loop.c)
target_link_libraries(acoustic_loop PRIVATE m)

if(TARGET tsswept::fortran)
  add_executable(acoustic_fortran fortran/acoustic.F90)
  target_link_libraries(acoustic_fortran PRIVATE tsswept::fortran)
endif()
