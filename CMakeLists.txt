cmake_minimum_required(VERSION 3.20)
project(firepatrol)

option(FIREPATROL_PIP_BUILD "Leave the Python package and its data to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES std_msgs)

# ROS 2's PyPI wheels export include folders that exist only on the machine that built them.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders MATCHES "/opt/python/")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
  endif()
endforeach()

# Write an executable that calls main() of a Python module, as a console script would.
function(install_entry_point name module destination)
  configure_file(scripts/entry_point.in ${PROJECT_BINARY_DIR}/scripts/${name} @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/scripts/${name} DESTINATION ${destination})
endfunction()

foreach(node planner replay risk_map vehicle viewer)
  install_entry_point(${node} firepatrol.ros.${node}_node lib/${PROJECT_NAME})
endforeach()

if(NOT FIREPATROL_PIP_BUILD)
  # rosidl has already called ament_python_install_package() for this name, which allows one call.
  install(DIRECTORY src/firepatrol/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
    PATTERN "__pycache__" EXCLUDE
    PATTERN "*.so" EXCLUDE
    REGEX "src/firepatrol/(action|msg|srv)(/|$)" EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
  install_entry_point(firepatrol firepatrol.cli.main bin)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
