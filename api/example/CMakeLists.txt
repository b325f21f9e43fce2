cmake_minimum_required(VERSION 3.16)
project(harvest LANGUAGES CXX)

find_package(regimap 0.1 REQUIRED)

add_executable(harvest harvest.cpp)
target_link_libraries(harvest PRIVATE regimap::regimap)
