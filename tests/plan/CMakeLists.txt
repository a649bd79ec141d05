add_executable(test_plan plan.cpp)
target_link_libraries(test_plan PRIVATE tsswept_plan)
add_test(NAME plan COMMAND test_plan)
tsswept_label_long(plan)
