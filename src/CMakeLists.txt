# The plan needs neither MPI nor PETSc, so tests and tools can link it alone.
file(GLOB plan_sources CONFIGURE_DEPENDS plan/*.cpp)
add_library(tsswept_plan OBJECT ${plan_sources})
target_include_directories(tsswept_plan PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(REMOVE_ITEM sources ${plan_sources})
add_library(tsswept SHARED ${sources} $<TARGET_OBJECTS:tsswept_plan>)
add_library(tsswept::tsswept ALIAS tsswept)
tsswept_add_includes(tsswept PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_include_directories(tsswept PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
# Before glibc 2.34, shared memory and mutexes have libraries of their own.
target_link_libraries(tsswept PUBLIC tsswept::petsc PRIVATE ${hdf5_libraries} ${CMAKE_DL_LIBS} rt -pthread)
set_target_properties(tsswept tsswept_plan PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                                      VISIBILITY_INLINES_HIDDEN ON)
target_compile_options(tsswept PRIVATE -funwind-tables)
tsswept_precompile(tsswept)
set_target_properties(tsswept PROPERTIES UNITY_BUILD ${TSSWEPT_UNITY} UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME group)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
endforeach()

# petsctsswept.hpp compiles the user's kernel in the user's file, which must round as the library does.
target_compile_options(tsswept INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off>)
target_compile_features(tsswept INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_17>) # a C project knows no C++ features

# nodelete: PetscFinalize closes the library while MPI may still hold its callbacks.
set(exports ${PROJECT_SOURCE_DIR}/cmake/exports.map)
target_link_options(tsswept PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
set_target_properties(tsswept PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                                         LINK_DEPENDS ${exports} INSTALL_RPATH_USE_LINK_PATH ON)
