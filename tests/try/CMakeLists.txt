if(NOT TSSWEPT_TRY)
  tsswept_skip_tests("tsswept-try: it is not built")
  return()
endif()

add_executable(try_sample sample.c)
target_link_libraries(try_sample PRIVATE tsswept::petsc)

tsswept_add_python_test(try.comparisons test_comparisons.py)
foreach(group Agreement Findings Refusals)
  string(TOLOWER ${group} name)
  tsswept_add_python_test(try.${name} test_try.py ${group})
endforeach()
tsswept_label_long(try.agreement)
