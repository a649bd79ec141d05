# These are ordinary PETSc programs: they do not link the library.
foreach(name shapes speed weno)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE tsswept::petsc)
endforeach()
add_executable(lambdas lambdas.cpp)
target_link_libraries(lambdas PRIVATE tsswept::tsswept)
add_executable(by_hand by_hand.cpp)

# Users who care for speed build for their processor.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native has_native)
check_cxx_compiler_flag(-mprefer-vector-width=512 has_vector_width)
foreach(name shapes speed weno lambdas by_hand)
  target_compile_options(${name} PRIVATE $<$<BOOL:${has_native}>:-march=native>)
endforeach()
target_compile_options(by_hand PRIVATE $<$<BOOL:${has_vector_width}>:-mprefer-vector-width=512>)

add_executable(plan_tool plan_tool.cpp)
target_link_libraries(plan_tool PRIVATE tsswept_plan)

add_library(simnet MODULE simnet/clock.cpp)
target_link_libraries(simnet PRIVATE tsswept::petsc)
target_link_options(simnet PRIVATE LINKER:--as-needed) # it wants only the MPI that PETSc has

# A peer for the stabilised methods, and no dependency.
set(TSSWEPT_SUNDIALS "" CACHE PATH "The prefix of a SUNDIALS 7.9, for the benchmark")
if(TSSWEPT_SUNDIALS AND TARGET stiff)
  add_executable(stiff_sundials stiff_sundials.c)
  target_include_directories(stiff_sundials SYSTEM PRIVATE ${TSSWEPT_SUNDIALS}/include)
  target_link_libraries(stiff_sundials PRIVATE tsswept::petsc m)
  foreach(name arkode core nvecserial sundomeigestpower)
    find_library(sundials_${name} sundials_${name} HINTS ${TSSWEPT_SUNDIALS}/lib REQUIRED)
    target_link_libraries(stiff_sundials PRIVATE ${sundials_${name}})
  endforeach()
  add_dependencies(stiff stiff_sundials)
endif()
