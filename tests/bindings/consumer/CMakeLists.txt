# A user's project in Fortran.
cmake_minimum_required(VERSION 3.25)
project(consumer Fortran)

find_package(tsswept 0.1 REQUIRED)
add_executable(solver solver.F90)
target_link_libraries(solver PRIVATE tsswept::fortran)
