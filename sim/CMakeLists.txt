rumbo_library(rumbo_sim .)
target_link_libraries(rumbo_sim PUBLIC rumbo_core)
rumbo_optimise(rumbo_sim 2)
