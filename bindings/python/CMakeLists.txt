add_library(tsswept_python MODULE callbacks.c)
target_include_directories(tsswept_python PRIVATE ..)
target_link_libraries(tsswept_python PRIVATE tsswept::tsswept)
tsswept_add_python_package(tsswept_python ${CMAKE_CURRENT_SOURCE_DIR}/tsswept python3/dist-packages/tsswept)
